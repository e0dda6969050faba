//! Sequence diagrams in SVG: a lane for each process, a row for each step, and its story beside it.

use crate::address::Address;
use crate::check::conclude::{Event, Story, output_of};

const MARGIN: usize = 14;
const LANE_WIDTH: usize = 54;
const LINE_HEIGHT: usize = 16;
const TEXT_WIDTH: usize = 560;
/// How many characters fit in [`TEXT_WIDTH`], with room for a wide font.
const TEXT_COLUMNS: usize = 84;
/// Beyond this the top may be out of sight, so the lanes are named again at the bottom.
const SCREEN_HEIGHT: usize = 400;

const INK: &str = "#1f2933";
const MUTED: &str = "#52606d";
const FAULTY: &str = "#c81e1e";
const IDEAL: &str = "#1a56db";
const OUTPUT: &str = "#057a55";

/// Draws `story`. It needs no style sheet, so it looks the same in a page and in a file.
pub(crate) fn draw(story: &Story) -> String {
    let has_ideal = story.events.iter().any(|event| event.from == Some(Address::Host));
    let lanes = story.params.n() + usize::from(has_ideal);
    let mut canvas = Canvas { story, lanes, y: MARGIN / 2, back: String::new(), front: String::new() };
    let columns = TEXT_COLUMNS + lanes * 5;
    canvas.paragraph(MARGIN, &story.title, columns, INK, true);
    canvas.lane_headings();
    let top = canvas.y;
    for (row, (number, event)) in story.numbered().enumerate() {
        canvas.row(number, event, if row % 2 == 0 { "#f2f5f7" } else { "none" });
    }
    canvas.lane_lines(top);
    if canvas.y > SCREEN_HEIGHT {
        canvas.lane_headings();
    }
    if !story.ending.is_empty() {
        canvas.y += MARGIN / 2;
        canvas.band("violation", "#fde8e8", |canvas| {
            story.ending.iter().for_each(|line| canvas.paragraph(MARGIN, line, columns, FAULTY, true));
        });
    }
    let (width, height) = (canvas.width(), canvas.y + MARGIN);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' width='{width}' \
         height='{height}' style='max-width:100%;height:auto' role='img' font-size='12' \
         font-family='Helvetica,Arial,sans-serif'>\n<title>{}</title>\n\
         <rect width='{width}' height='{height}' fill='#fff'/>\n{}{}</svg>\n",
        escape(&story.title),
        canvas.back,
        canvas.front,
    )
}

/// A picture that grows downwards.
struct Canvas<'a> {
    story: &'a Story,
    lanes: usize,
    y: usize,
    back: String,
    front: String,
}

impl Canvas<'_> {
    fn width(&self) -> usize {
        self.text_x() + TEXT_WIDTH
    }

    fn text_x(&self) -> usize {
        2 * MARGIN + self.lanes * LANE_WIDTH
    }

    /// The name and colour of a lane. The ideal layer's comes last.
    fn lane(&self, lane: usize) -> (String, &'static str) {
        match self.story.params.everyone().iter().nth(lane) {
            Some(process) if self.story.faulty.contains(process) => (process.to_string(), FAULTY),
            Some(process) => (process.to_string(), INK),
            None => ("ideal".to_owned(), IDEAL),
        }
    }

    fn lane_headings(&mut self) {
        let y = self.y + 2 * LINE_HEIGHT;
        for lane in 0..self.lanes {
            let ((name, colour), x) = (self.lane(lane), lane_x(lane));
            let style = format!("x='{x}' text-anchor='middle' fill='{colour}'");
            self.front += &format!("<text {style} y='{y}' font-weight='bold'>{name}</text>\n");
            if colour == FAULTY {
                self.front += &format!("<text {style} y='{}' font-size='10'>faulty</text>\n", y - 13);
            }
        }
        self.y = y + LINE_HEIGHT / 2;
    }

    fn lane_lines(&mut self, top: usize) {
        for lane in 0..self.lanes {
            let ((_, colour), x) = (self.lane(lane), lane_x(lane));
            self.back += &format!("<path d='M{x} {top}V{}' stroke='{colour}' opacity='.3'/>\n", self.y);
        }
    }

    fn row(&mut self, number: Option<usize>, event: &Event, fill: &str) {
        let (lane, text_x) = (event.process.index(), self.text_x());
        let source = event.from.map(|from| match from {
            Address::Process(sender) => sender.index(),
            _ => self.lanes - 1,
        });
        let colour = source.map_or(INK, |source| self.lane(source).1);
        let number = number.map(|number| format!("{number}. ")).unwrap_or_default();
        self.band(if source.is_some() { "step" } else { "start" }, fill, |canvas| {
            let (x, y) = (lane_x(lane), canvas.y + LINE_HEIGHT - 4);
            canvas.front += &source.map(|source| arrow(lane_x(source), x, y, colour)).unwrap_or_default();
            if !event.consequences.is_empty() {
                canvas.front += &format!("<circle cx='{x}' cy='{y}' r='4' fill='{INK}'/>\n");
            }
            canvas.paragraph(text_x, &(number + &event.label), TEXT_COLUMNS, colour, false);
            for line in &event.consequences {
                canvas.paragraph(text_x + MARGIN, line, TEXT_COLUMNS, MUTED, false);
            }
            if let Some(output) = &event.output {
                canvas.output_mark(x, output);
                let line = output_of(event.process, output);
                canvas.paragraph(text_x + MARGIN, &line, TEXT_COLUMNS - 6, OUTPUT, true);
            }
        });
    }

    fn output_mark(&mut self, x: usize, output: &str) {
        let text = if output.chars().count() <= 6 { escape(output) } else { "output".to_owned() };
        self.front += &format!(
            "<rect class='output' x='{}' y='{}' width='48' height='16' rx='4' fill='{OUTPUT}'/>\
             <text x='{x}' y='{}' text-anchor='middle' fill='#fff' font-weight='bold'>{text}</text>\n",
            x - 24,
            self.y + 4,
            self.y + LINE_HEIGHT,
        );
    }

    /// Draws `content` as a group, over a background of its height.
    fn band(&mut self, class: &str, fill: &str, content: impl FnOnce(&mut Self)) {
        let top = self.y;
        self.front += &format!("<g class='{class}'>\n");
        content(self);
        self.front += "</g>\n";
        self.y += LINE_HEIGHT / 2;
        let (width, height) = (self.width(), self.y - top);
        self.back += &format!("<rect y='{top}' width='{width}' height='{height}' fill='{fill}'/>\n");
    }

    fn paragraph(&mut self, x: usize, text: &str, columns: usize, colour: &str, bold: bool) {
        let weight = if bold { " font-weight='bold'" } else { "" };
        // "A-Cast step 3" stays on one line.
        let text = text.replace(" step ", "\u{a0}step\u{a0}");
        let options = textwrap::Options::new(columns).word_splitter(textwrap::WordSplitter::NoHyphenation);
        for line in textwrap::wrap(&text, options) {
            self.y += LINE_HEIGHT;
            let (y, line) = (self.y, escape(&line.replace('\u{a0}', " ")));
            self.front += &format!("<text x='{x}' y='{y}' fill='{colour}'{weight}>{line}</text>\n");
        }
    }
}

fn lane_x(lane: usize) -> usize {
    MARGIN + lane * LANE_WIDTH + LANE_WIDTH / 2
}

/// A faulty message is dashed as well as red. One to oneself is a loop.
fn arrow(from: usize, to: usize, y: usize, colour: &str) -> String {
    let (tip, back) = if from < to { (to - 4, -8) } else { (to + 4, 8) };
    let route = if from == to { format!("M{from} {}h18v8H{tip}", y - 8) } else { format!("M{from} {y}H{tip}") };
    let dashes = if colour == FAULTY { " class='faulty' stroke-dasharray='5 3'" } else { "" };
    format!(
        "<path d='{route}' fill='none' stroke='{colour}' stroke-width='1.5'{dashes}/>\
         <path d='M{tip} {y}l{back} -4v8z' fill='{colour}'/>\n"
    )
}

fn escape(text: &str) -> String {
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
