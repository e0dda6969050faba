//! The plot of a sweep: four panels, with a column for each size. It holds no text from outside.

use crate::sim::{Adversary, Estimate};
use itertools::Itertools;

use super::ADVERSARIES;
use super::row::Row;

pub const TITLE: &str = "Byzantine agreement at n = 3t+δ, measured beside the paper's bounds";

const LEFT: f64 = 52.0;
const RIGHT: f64 = 20.0;
const TOP: f64 = 96.0;
const MIN_WIDTH: f64 = 760.0;
const MIN_COLUMN: f64 = 30.0;
const PANEL_HEIGHT: f64 = 140.0;
const PANEL_PITCH: f64 = 224.0;
const INK: &str = "#222";

/// A value, and half the width of its confidence interval.
type Mark = (f64, Option<f64>);

struct Panel {
    title: &'static str,
    measured: fn(&Row) -> Option<Mark>,
    paper: fn(&Row) -> Option<f64>,
}

const PANELS: [Panel; 4] = [
    Panel {
        title: "Mean rounds to decide. Paper: at most 3t/δ+17",
        measured: |row| mean(row.0.rounds()),
        paper: |row| Some(row.paper_rounds()),
    },
    Panel {
        title: "Most rounds with a wrong reconstruction in one run. Paper: at most 3t/δ+1, none when n > 4t",
        measured: |row| Some((row.0.bad_rounds().max as f64, None)),
        paper: |row| Some(row.paper_bad_rounds() as f64),
    },
    Panel {
        title: "Faulty pairs inferred for each such round. Paper: at least t(n−3t)",
        measured: |row| row.0.pairs_per_bad_round().map(|pairs| (pairs, None)),
        paper: |row| row.paper_pairs().map(|pairs| pairs as f64),
    },
    Panel {
        title: "Mean asynchronous time, in units of the longest delay. Paper: O(t/δ)",
        measured: |row| mean(row.0.time()),
        paper: |_| None,
    },
];

fn mean(estimate: Estimate) -> Option<Mark> {
    Some((estimate.mean, estimate.margin))
}

/// A round distance between grid lines, of which at most five reach `highest`.
fn grid_step(highest: f64) -> f64 {
    let mut steps = (0..).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
    steps.find(|step| 5.0 * step >= highest).unwrap_or(highest)
}

struct Canvas {
    elements: Vec<String>,
    width: f64,
    column: f64,
}

impl Canvas {
    fn text(&mut self, (x, y): (f64, f64), style: &str, text: impl std::fmt::Display) {
        self.elements.push(format!(r#"<text x="{x:.1}" y="{y:.1}" {style}>{text}</text>"#));
    }

    fn line(&mut self, (x1, y1): (f64, f64), (x2, y2): (f64, f64), colour: &str, width: f64) {
        let path = format!("M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}");
        self.elements.push(format!(r#"<path d="{path}" stroke="{colour}" stroke-width="{width}"/>"#));
    }

    /// The adversaries differ in shape as well as in colour.
    fn marker(&mut self, (x, y): (f64, f64), reach: f64, adversary: Adversary) {
        let (colour, radius) = if adversary == ADVERSARIES[0] { ("#d55e00", 3.5) } else { ("#0072b2", 0.0) };
        if reach > 0.0 {
            self.line((x, y - reach), (x, y + reach), colour, 1.5);
        }
        let corner = format!(r#"x="{:.1}" y="{:.1}""#, x - 3.5, y - 3.5);
        self.elements.push(format!(r#"<rect {corner} width="7" height="7" rx="{radius}" fill="{colour}"/>"#));
    }

    fn bound(&mut self, (x, y): (f64, f64)) {
        self.line((x - 12.0, y), (x + 12.0, y), INK, 2.0);
    }

    fn legend(&mut self, runs: u64) {
        self.text((LEFT, 26.0), r#"font-size="16" font-weight="bold""#, TITLE);
        for (adversary, x) in ADVERSARIES.into_iter().zip([LEFT + 4.0, LEFT + 110.0]) {
            self.marker((x, 48.0), 0.0, adversary);
            self.text((x + 10.0, 52.0), "", adversary);
        }
        self.bound((LEFT + 190.0, 48.0));
        self.text((LEFT + 208.0, 52.0), "", "the paper's bound");
        let note = format!("Runs for each point: {runs}. Bars are 95% confidence intervals.");
        self.text((self.width - RIGHT, 52.0), r#"text-anchor="end""#, note);
    }

    fn panel(&mut self, panel: &Panel, top: f64, sizes: &[&[Row]]) {
        let reach = |row| (panel.measured)(row).map(|(value, margin)| value + margin.unwrap_or(0.0));
        let values = sizes.iter().copied().flatten().flat_map(|row| [reach(row), (panel.paper)(row)]);
        let highest = values.flatten().fold(1.0, f64::max);
        let step = grid_step(highest);
        let (steps, bottom, column) = ((highest / step).ceil(), top + PANEL_HEIGHT, self.column);
        let y = |value: f64| bottom - PANEL_HEIGHT * value / (steps * step);
        self.text((LEFT, top - 12.0), r#"font-size="13" font-weight="bold""#, panel.title);
        for value in (0..=steps as u32).map(|line| f64::from(line) * step) {
            self.line((LEFT, y(value)), (self.width - RIGHT, y(value)), "#e2e2e2", 1.0);
            self.text((LEFT - 8.0, y(value) + 4.0), r#"text-anchor="end""#, value);
        }
        self.text((LEFT - 8.0, bottom + 18.0), r#"text-anchor="end""#, "n");
        let mut left = LEFT;
        for group in sizes.chunk_by(|a, b| a[0].t() == b[0].t()) {
            self.line((left, top), (left, bottom + 36.0), "#aaa", 1.0);
            let middle = left + column * group.len() as f64 / 2.0;
            self.text((middle, bottom + 34.0), r#"text-anchor="middle""#, format_args!("t = {}", group[0][0].t()));
            for rows in group {
                let x = left + column / 2.0;
                self.text((x, bottom + 18.0), r#"text-anchor="middle""#, rows[0].n());
                (panel.paper)(&rows[0]).into_iter().for_each(|value| self.bound((x, y(value))));
                for (row, offset) in rows.iter().zip([-5.0, 5.0]) {
                    if let Some((value, margin)) = (panel.measured)(row) {
                        self.marker((x + offset, y(value)), bottom - y(margin.unwrap_or(0.0)), row.adversary());
                    }
                }
                left += column;
            }
        }
    }
}

/// `rows` are in order of size, with every adversary at each.
pub fn svg(rows: &[Row]) -> String {
    let sizes = rows.chunks(ADVERSARIES.len()).collect_vec();
    let width = MIN_WIDTH.max(LEFT + RIGHT + MIN_COLUMN * sizes.len() as f64);
    let height = TOP + PANEL_PITCH * PANELS.len() as f64 - 32.0;
    let mut canvas = Canvas { elements: Vec::new(), width, column: (width - LEFT - RIGHT) / sizes.len() as f64 };
    canvas.legend(rows.first().map_or(0, |row| row.0.runs));
    for (place, panel) in PANELS.iter().enumerate() {
        canvas.panel(panel, TOP + PANEL_PITCH * place as f64, &sizes);
    }
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{INK}" role="img">
<title>{TITLE}</title>
<rect width="100%" height="100%" fill="white"/>
{}
</svg>
"#,
        canvas.elements.iter().format("\n")
    )
}
