//! A run in the protocol's own words, for the terminal, the diagram and the explorer.

use std::collections::VecDeque;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::check::describe::{Cause, CheckError, Property};
use crate::check::step::{AnyMsg, AnyValue, Event, Input, Reaction, Seat, Sent, System, Transition, World, guard};
use crate::text::excerpt;
use crate::{Params, ProcessSet};

/// At the end of a stall, at most so many kinds of message that one process does not act on are named.
const MOST_UNREAD: usize = 3;

/// What one actor did on one event.
#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) seat: Seat,
    pub(crate) cause: Cause,
    /// Counted from 1. Starting is no step.
    pub(crate) number: Option<usize>,
    /// The source of its message.
    pub(crate) from: Option<Address>,
    /// The place of the entry that sent its message.
    pub(crate) sent_in: Option<usize>,
    /// `P2 receives "echo 1" from P4 (faulty)`.
    pub(crate) label: String,
    /// What it sent, and why.
    pub(crate) consequences: Vec<String>,
    /// Its output, if this event set or changed that.
    pub(crate) output: Option<String>,
    pub(crate) changes_view: bool,
    /// A correct process's or an ideal layer's message arrives for the first time, is handled, and fixes no slot.
    /// After GST, so does a correct process's timeout, or a message that is ignored.
    pub(crate) is_ordinary: bool,
    /// The kind of its message, if that makes it send nothing; and whether it is ignored.
    pub(crate) unanswered: Option<(u32, bool)>,
    /// It is GST or the start of a loop, and concerns no one process.
    pub(crate) is_marker: bool,
}

impl Entry {
    fn new(seat: Seat, cause: Cause, label: String) -> Self {
        let (number, from, sent_in, consequences, output, unanswered) = Default::default();
        let (changes_view, is_ordinary, is_marker) = (false, true, false);
        Self {
            seat,
            cause,
            number,
            from,
            sent_in,
            label,
            consequences,
            output,
            changes_view,
            is_ordinary,
            unanswered,
            is_marker,
        }
    }
}

/// A run, told.
#[derive(Clone, Debug)]
pub(crate) struct Story {
    pub(crate) title: String,
    pub(crate) params: Params,
    pub(crate) faulty: ProcessSet,
    pub(crate) entries: Vec<Arc<Entry>>,
    /// Which views break which property; empty if none do.
    pub(crate) ending: Vec<String>,
    /// The processes whose views take part in that.
    pub(crate) culprits: ProcessSet,
    /// The property is one of liveness.
    pub(crate) is_stall: bool,
    /// The number of the first step that repeats for ever.
    loop_start: Option<usize>,
}

impl Story {
    pub(crate) fn steps(&self) -> usize {
        self.entries.iter().rev().find_map(|entry| entry.number).unwrap_or(0)
    }
}

/// Tells a run as it is made.
#[derive(Clone)]
pub(crate) struct Narrator {
    pub(crate) system: Arc<System>,
    pub(crate) world: World,
    pub(crate) story: Story,
    /// For each message and its recipient: the entries that sent the copies in flight, or else the last copy.
    sent_in: FxHashMap<(usize, Input), (VecDeque<usize>, usize)>,
}

impl Narrator {
    /// Starts every process. `subject` names the model.
    pub(crate) fn new(system: Arc<System>, subject: &str) -> Self {
        let (params, faulty) = (system.spec.params, system.spec.faulty());
        let names = (!faulty.is_empty()).then(|| format!("faulty: {}", faulty.iter().join(", ")));
        let parts = [subject.to_owned(), system.spec.own_name.clone()].into_iter().chain(names);
        let title = printable(parts.filter(|part| !part.is_empty()).join("; "));
        let (entries, ending, culprits, is_stall, loop_start) = Default::default();
        let story = Story { title, params, faulty, entries, ending, culprits, is_stall, loop_start };
        let mut narrator =
            Self { world: system.start.clone(), system: Arc::clone(&system), story, sent_in: FxHashMap::default() };
        for (place, (&seat, sent)) in system.seats().iter().zip(&system.greetings).enumerate() {
            let (consequences, output) = (narrator.consequences(place, None, sent), narrator.output(place));
            if !consequences.is_empty() || output.is_some() {
                let entry = Entry::new(seat, Cause::Start, format!("{} starts", narrator.name(seat)));
                let entry = Entry { consequences, output, ..entry };
                narrator.push(place, entry, sent);
            }
        }
        narrator
    }

    /// Says that the steps from the next one on repeat for ever.
    pub(crate) fn begin_loop(&mut self) {
        self.story.loop_start = Some(self.story.steps() + 1);
        self.mark("From here on, the steps repeat for ever", None);
    }

    fn mark(&mut self, label: &str, number: Option<usize>) {
        let entry = Entry::new(self.system.seats()[0], Cause::Timer, label.to_owned());
        self.story.entries.push(Arc::new(Entry { number, is_marker: true, ..entry }));
    }

    /// Makes an event happen, and says whether it could.
    pub(crate) fn advance(&mut self, event: &Event) -> Result<bool, CheckError> {
        let (system, place) = (Arc::clone(&self.system), event.seat);
        let old_output = self.output(place);
        let Some(Transition { terms, is_repeat, before, sent, .. }) = system.apply(&mut self.world, event)? else {
            return Ok(false);
        };
        (self.story.ending, self.story.culprits, self.story.is_stall) = Default::default();
        let number = Some(self.story.steps() + 1);
        if *event == Event::GST {
            let label = "GST: from here on, messages between correct processes arrive before any timer fires";
            let lost = if system.spec.loses_messages { ". Those in flight are lost" } else { "" };
            self.mark(&format!("{label}{lost}"), number);
            return Ok(true);
        }
        let (seat, from) = (system.seats()[place], event.input.message().map(|(from, _)| from));
        let copies = self.sent_in.get_mut(&(place, event.input.clone()));
        let sent_in = copies.map(|(in_flight, last)| in_flight.pop_front().unwrap_or(*last));
        let mut consequences = match &sent {
            Some(sent) => self.consequences(place, Some(&event.input), sent),
            None => vec![format!("{seat} ignores it")],
        };
        let (actor, local) = (&system.actors[place], self.world.local(place));
        let saved = actor.stored(local).filter(|stored| Some(stored) != actor.stored(&before).as_ref());
        consequences.extend(saved.map(|stored| printable(format!("{seat} saves {}", excerpt(stored)))));
        if let Some(done) = event.crash_after {
            let stored = actor.stored(local).map_or("nothing".to_owned(), excerpt);
            let words = format!(
                "{seat} crashes after {done} of this step's sends and saves, and restarts with {stored} stored"
            );
            consequences.push(printable(words));
        }
        let is_faulty = matches!(from, Some(Address::Process(sender)) if self.story.faulty.contains(sender));
        let is_timely =
            self.world.is_after_gst() && seat.is_correct && matches!(event.input, Input::Timer(_) | Input::Message(..));
        let is_plain = is_timely || (from.is_some() && sent.is_some());
        let made_up = if terms.is_made_up { ", which has made it up" } else { "" };
        let is_silent = sent.as_ref().is_none_or(Vec::is_empty) && seat.is_correct;
        let entry = Entry {
            seat,
            cause: event.input.cause(),
            number,
            from,
            sent_in,
            label: printable(self.label(event, is_repeat, sent_in, actor.stored(&before)) + made_up),
            consequences,
            output: self.output(place).filter(|output| Some(output) != old_output.as_ref()),
            changes_view: before.view != local.view,
            is_ordinary: is_plain
                && (terms.total && terms.due || !is_faulty)
                && !is_repeat
                && !terms.fixes
                && event.crash_after.is_none(),
            unanswered: event.input.message().filter(|_| is_silent).map(|(_, msg)| (msg.kind(), sent.is_none())),
            is_marker: false,
        };
        self.push(place, entry, &sent.unwrap_or_default());
        Ok(true)
    }

    fn push(&mut self, place: usize, entry: Entry, sent: &Sent) {
        let here = self.story.entries.len();
        for (to, input, _) in sent.iter().flat_map(|(to, msg)| self.system.network.routes(place, *to, msg)) {
            // What a faulty process passes on as its own has no step of its own.
            if input.message().is_some_and(|(from, _)| from == Address::Process(entry.seat.process)) {
                let (in_flight, last) = self.sent_in.entry((to, input)).or_default();
                in_flight.push_back(here);
                *last = here;
            }
        }
        self.story.entries.push(Arc::new(entry));
    }

    fn name(&self, seat: Seat) -> String {
        format!("{seat}{}", if seat.is_correct { "" } else { " (faulty)" })
    }

    fn label(
        &self,
        Event { seat, input, .. }: &Event,
        is_repeat: bool,
        sent_in: Option<usize>,
        stored: Option<String>,
    ) -> String {
        let (who, text) = (self.name(self.system.seats()[*seat]), self.system.actors[*seat].text(input));
        match input {
            Input::Message(from, msg) => {
                let origin = sent_in.map(|place| &self.story.entries[place]);
                let source = match (origin, *from) {
                    (Some(origin), _) => self.name(origin.seat),
                    (_, Address::Process(sender)) if self.story.faulty.contains(sender) => format!("{sender} (faulty)"),
                    (_, Address::Process(sender)) => sender.to_string(),
                    _ => "an ideal layer".to_owned(),
                };
                let when = origin
                    .map(|it| it.number.map_or(", sent at the start".to_owned(), |at| format!(", sent in step {at}")));
                let again = if is_repeat { " again" } else { "" };
                format!("{who} receives \"{msg}\"{again} from {source}{}", when.unwrap_or_default())
            }
            Input::Timer(_) if text == "()" => format!("{who} times out"),
            Input::Timer(_) => format!("{who} times out on {text}"),
            Input::Random(key, _) => format!("{who} draws {text} for \"{key}\""),
            Input::Gst => "GST".to_owned(),
            Input::Restart => {
                format!("{who} crashes and restarts, with {} stored", stored.map_or("nothing".to_owned(), excerpt))
            }
        }
    }

    pub(crate) fn output(&self, place: usize) -> Option<String> {
        let is_correct = self.system.seats()[place].is_correct;
        is_correct.then(|| self.system.spec.output_of(&self.world.local(place).view)).flatten().map(printable)
    }

    /// The latest step, with its number.
    pub(crate) fn last_label(&self) -> String {
        let last = self.story.entries.last();
        last.and_then(|entry| Some(format!("{}. {}", entry.number?, entry.label))).unwrap_or_default()
    }

    /// Says which views break `broken`.
    pub(crate) fn conclude(&mut self, broken: &[Property<AnyValue>]) -> Result<(), CheckError> {
        let (spec, views, mut ending) = (&self.system.spec, self.system.views(&self.world), Vec::new());
        let is_judged = !broken.is_empty() && !self.world.has_panicked();
        let is_stuck = is_judged && broken.iter().any(|property| !property.is_broken(&views, false));
        if is_stuck {
            ending = self.stall()?;
        }
        let words = spec
            .correct
            .iter()
            .zip(&views)
            .map(|(it, view)| (spec.output_of(view), spec.remark_on(it, view)))
            .collect_vec();
        let has_words = words.iter().any(|(output, remark)| output.is_some() || remark.is_some());
        for ((&seat, view), words) in self.system.seats().iter().zip(&views).zip(words).filter(|_| is_judged) {
            ending.push(match words {
                (Some(output), Some(remark)) => format!("{}; it {remark}.", output_of(seat, &output)),
                (Some(output), None) => format!("{}.", output_of(seat, &output)),
                (None, Some(remark)) => format!("{seat} {remark}."),
                (None, None) if !has_words => format!("{seat}'s view is {}.", excerpt(format_args!("{view:?}"))),
                // Only liveness can object to a missing output.
                (None, None) if is_stuck => format!("{seat} has no output."),
                (None, None) => continue,
            });
        }
        for Property { name, claim, .. } in broken {
            ending.push(format!("This breaks {name}: {}.", claim.trim_end_matches('.')));
        }
        self.story.ending = ending.into_iter().map(printable).collect();
        self.story.culprits = match (is_judged, is_stuck) {
            (false, _) => ProcessSet::EMPTY,
            (true, false) => self.culprits(broken, views),
            (true, true) => self.dissenters(broken, &views),
        };
        self.story.is_stall = is_stuck;
        Ok(())
    }

    /// Which kind of stall it is. A message that is ignored for good takes no step, so those are named here.
    fn stall(&self) -> Result<Vec<String>, CheckError> {
        let (system, world) = (&self.system, &self.world);
        if let Some(first) = self.story.loop_start {
            let steps = if first == self.story.steps() {
                format!("Step {first} repeats")
            } else {
                format!("Steps {first} to {} repeat", self.story.steps())
            };
            return Ok(vec![format!("{steps} for ever, in a fair loop that never makes the claim hold.")]);
        } else if system.is_overdue(world) {
            let (seat, timeouts) = world.environment.clock.most_timeouts();
            let (seat, plural) = (system.seats()[seat], if timeouts == 1 { "" } else { "s" });
            return Ok(vec![format!(
                "The deadline is missed: {seat} has had {timeouts} timeout{plural} after GST, one more than allowed."
            )]);
        }
        let mut lines = vec!["The run can end here: nothing that is sure to happen has any effect.".to_owned()];
        let is_waiting =
            |place: usize| self.output(place).is_none() && world.local(place).view == system.start.local(place).view;
        for (place, seat) in
            system.seats().iter().enumerate().take(system.spec.correct.len()).filter(|it| is_waiting(it.0))
        {
            let owed = system.owed(world, place).unique_by(|event| event.input.message().map(|(_, msg)| msg.kind()));
            for event in owed.take(MOST_UNREAD) {
                let verb =
                    if matches!(system.react(world, &event)?, Reaction::Deferred) { "puts off" } else { "ignores" };
                lines.push(format!("{seat} {verb} {}.", excerpt(system.name(place, &event.input))));
            }
        }
        Ok(lines)
    }

    /// Liveness fails on the first views too, so here a process is at fault if another's output would mend it.
    fn dissenters(&self, broken: &[Property<AnyValue>], views: &[AnyValue]) -> ProcessSet {
        let mends = |place: usize, other: &AnyValue| {
            let mut mended = views.to_vec();
            mended[place] = other.clone();
            guard(|| broken.iter().all(|property| property.holds(&mended))) == Ok(true)
        };
        let with_output = views.iter().filter(|view| self.system.spec.output_of(view).is_some());
        let correct = self.system.spec.correct.iter().enumerate();
        correct.filter(|&(place, _)| with_output.clone().any(|other| mends(place, other))).map(|(_, it)| it).collect()
    }

    /// The processes that are left when as many views as can be are put back to what they first were.
    fn culprits(&self, broken: &[Property<AnyValue>], mut views: Vec<AnyValue>) -> ProcessSet {
        let mut culprits = self.system.spec.correct;
        for (place, (process, first)) in
            culprits.iter().zip(self.system.views(&self.system.start)).enumerate().collect_vec().into_iter().rev()
        {
            let last = std::mem::replace(&mut views[place], first);
            // No run need reach these views, so a property may well panic on them.
            if guard(|| broken.iter().all(|property| property.is_broken(&views, false))) == Ok(true) {
                culprits = culprits.without(process);
            } else {
                views[place] = last;
            }
        }
        culprits
    }

    /// What a step sent, with a line for each reason.
    fn consequences(&self, place: usize, input: Option<&Input>, sent: &Sent) -> Vec<String> {
        let (seat, local) = (self.system.seats()[place], self.world.local(place));
        if let Some(panic) = &local.panic {
            return vec![printable(format!("{seat} panics: {}", excerpt(panic)))];
        }
        let deed = |msg: &AnyMsg| {
            let addresses = sent.iter().filter(|(_, other)| other == msg).map(|(to, _)| *to);
            let peer = |to| if let Address::Process(peer) = to { Some(peer) } else { None };
            let peers: ProcessSet = addresses.clone().filter_map(peer).collect();
            if addresses.clone().contains(&Address::Everyone) {
                ("A-Casts", format!("\"{msg}\""))
            } else if peers == self.story.params.everyone() {
                ("sends", format!("\"{msg}\" to all"))
            } else if peers.is_empty() {
                ("signals", format!("\"{msg}\""))
            } else {
                ("sends", format!("\"{msg}\" to {}", peers.iter().format(" and ")))
            }
        };
        let explain = |msg| self.system.actors[place].explain(input, sent, local, msg);
        let deeds = sent.iter().map(|(_, msg)| msg).unique().map(|msg| (explain(msg), deed(msg)));
        let lines = deeds.chunk_by(|(why, (verb, _))| (why.clone(), *verb));
        let lines = lines.into_iter().map(|((why, verb), deeds)| {
            let objects = deeds.map(|(_, (_, object))| object).join(", ");
            printable(match why {
                Some((reason, rule)) if reason.is_empty() => format!("{seat} {verb} {objects}; {rule}"),
                Some((reason, rule)) => format!("{seat} {reason} and {verb} {objects}; {rule}"),
                None => format!("{seat} {verb} {objects}"),
            })
        });
        lines.collect()
    }
}

pub(crate) fn output_of(seat: Seat, output: &str) -> String {
    format!("{seat}'s output is {output}")
}

/// Keeps text on one line, and free of terminal escapes.
pub(crate) fn printable(text: String) -> String {
    text.replace(char::is_control, " ")
}
