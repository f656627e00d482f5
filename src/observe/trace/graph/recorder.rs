//! Records the machine's steps, by having it pause before each rule.

use skink_machine::{Machine, Op, Scope, Word};

use super::nodes::{Nodes, Numbering, fields};
use super::picture::Picture;
use super::rules::Rule;
use super::survey::Focus;
use super::{Event, MOST_SLIDES, Reduction, Slide, marking};
use crate::compile::Sources;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::observe::trace::{Journal, Settings};
use crate::runtime::Observer;

/// Left alone, the machine would not collect in the whole of a short trace.
const STEPS_BETWEEN_COLLECTIONS: u64 = 8;
/// A large heap waits one step more for this many of its nodes.
const NODES_PER_STEP: usize = 32;
/// Printing a cycle reduces nothing, so it needs a bound of its own.
const LEAST_PARTS: u64 = 200;

pub(super) struct Recorder<'r, 'o> {
    settings: Settings,
    /// The number of the first step to show.
    from: u64,
    journal: &'r mut Journal<'o>,
    slides: Option<&'r mut Vec<Slide>>,
    numbering: Numbering,
    begun: Option<Begun>,
    taken: u64,
    parts_printed: u64,
    collections: u64,
    last_collected: u64,
}

/// A rule that the machine was about to apply.
struct Begun {
    reduction: Reduction,
    root: Word,
    /// What the root held, so that a rule that fails is seen to have changed nothing.
    contents: [Word; 2],
    picture: Option<Picture>,
}

impl Observer for Recorder<'_, '_> {
    fn observe(&mut self, machine: &mut Machine, sources: &Sources, is_last: bool) -> Result<u64> {
        if self.taken == 0 && self.parts_printed == 0 {
            self.numbering.name_definitions(machine, sources);
            let mut nodes = Nodes { machine, sources, numbering: &mut self.numbering };
            machine.heap.held().iter().for_each(|&program| _ = nodes.number(program));
        }
        let freed = (machine.collections() > self.collections).then(|| self.freed(machine));
        self.conclude(machine, sources, true)?;
        if let Some(freed) = freed {
            self.record_collection(machine, sources, freed, None)?;
        }
        let Some(spine) = machine.thread().next_redex().filter(|_| !is_last) else {
            self.parts_printed += 1;
            let most = self.settings.bound.saturating_mul(2).max(LEAST_PARTS);
            return if self.parts_printed > most && !is_last { Err(at_bound()) } else { Ok(1) };
        };
        let is_at_bound = self.taken == self.settings.bound;
        // A trace of no steps still shows the collection that is due, so that it can be had alone.
        if is_at_bound && self.taken != self.from {
            return Err(at_bound());
        }
        // The collector would make a selection itself, and leave its rule nothing to show.
        let is_selection = spine.head.is(Op::Head) || spine.head.is(Op::Tail);
        let wait = STEPS_BETWEEN_COLLECTIONS + (self.numbering.len() / NODES_PER_STEP) as u64;
        if self.taken - self.last_collected >= wait && !is_selection {
            self.collect(machine, sources)?;
        }
        if is_at_bound {
            return Err(at_bound());
        }
        self.begin(machine, sources, spine.head, &spine.applications);
        Ok(1)
    }
}

fn at_bound() -> Box<Diagnostic> {
    Diagnostic::new(ErrorKind::StepLimit, "the trace is at its bound")
}

impl<'r, 'o> Recorder<'r, 'o> {
    pub fn new(
        settings: Settings,
        from: u64,
        journal: &'r mut Journal<'o>,
        slides: Option<&'r mut Vec<Slide>>,
    ) -> Self {
        let (numbering, begun, taken, parts_printed, collections, last_collected) =
            Default::default();
        Self {
            settings,
            from,
            journal,
            slides,
            numbering,
            begun,
            taken,
            parts_printed,
            collections,
            last_collected,
        }
    }

    /// Records the last step of a run that has ended, and gives the number of steps.
    pub fn finish(mut self, machine: &Machine, sources: &Sources, is_value: bool) -> Result<u64> {
        self.conclude(machine, sources, is_value)?;
        Ok(self.taken)
    }

    fn begin(&mut self, machine: &Machine, sources: &Sources, head: Word, spine: &[Word]) {
        let mut nodes = Nodes { machine, sources, numbering: &mut self.numbering };
        let numbers = spine.iter().rev().map(|&node| nodes.number(node)).collect();
        let name = nodes.leaf(head).unwrap_or_default();
        let Some(Rule { equation, arity }) = Rule::of(machine, head, &name) else { return };
        let Some(&root) = arity.checked_sub(1).and_then(|index| spine.get(index)) else { return };
        let arguments: Vec<_> = machine.thread().next_arguments().take(arity).collect();
        let reduction = Reduction {
            step: self.taken,
            rule: equation,
            spine: numbers,
            head: name,
            overwritten: nodes.number(root),
            before: nodes.redex(root, head, &arguments),
            after: None,
        };
        let focus = Focus { spine, redex: Some(root), ..Focus::default() };
        let picture = self.picture(machine, sources, focus);
        self.begun = Some(Begun { reduction, root, contents: contents(machine, root), picture });
    }

    /// Records the step begun, if there is one. Unless it is known to have worked, it may be stuck.
    fn conclude(&mut self, machine: &Machine, sources: &Sources, has_worked: bool) -> Result<()> {
        let Some(mut begun) = self.begun.take() else { return Ok(()) };
        let mut focus = Focus { first_new: self.numbering.last() + 1, ..Focus::default() };
        let mut nodes = Nodes { machine, sources, numbering: &mut self.numbering };
        if !nodes.numbering.contains(begun.root) {
            begun.reduction.after = Some("(already freed)".into());
        } else if has_worked || contents(machine, begun.root) != begun.contents {
            for field in machine.heap.node(begun.root).iter().flat_map(fields) {
                nodes.number(field);
            }
            begun.reduction.after = Some(nodes.contents(begun.root));
            focus.written = Some(begun.root);
        } else {
            focus.redex = Some(begun.root);
        }
        // The stack has moved on, but the picture keeps to the same part of the heap.
        let earlier = begun.picture.as_ref().map_or(&[][..], |picture| &picture.outermost);
        let after = self.picture(machine, sources, Focus { also_live: earlier, ..focus });
        let recorded = self.record(Event::Reduction(begun.reduction), begun.picture.zip(after));
        self.taken += 1;
        recorded
    }

    fn collect(&mut self, machine: &mut Machine, sources: &Sources) -> Result<()> {
        let before =
            self.picture(machine, sources, Focus { is_collection: true, ..Focus::default() });
        machine.collect(Scope::Major);
        let freed = self.freed(machine);
        self.record_collection(machine, sources, freed, before)
    }

    fn freed(&mut self, machine: &Machine) -> Vec<u32> {
        (self.collections, self.last_collected) = (machine.collections(), self.taken);
        self.numbering.forget_freed(machine)
    }

    /// A collection that the machine began by itself has no picture from before it.
    fn record_collection(
        &mut self,
        machine: &Machine,
        sources: &Sources,
        freed: Vec<u32>,
        before: Option<Picture>,
    ) -> Result<()> {
        if freed.is_empty() {
            return Ok(());
        }
        let pictures = self.picture(machine, sources, Focus::default()).map(|after| {
            let distances =
                marking::distances(&mut Nodes { machine, sources, numbering: &mut self.numbering });
            (before.unwrap_or_else(|| after.clone()).collected(&distances, &freed), after)
        });
        self.record(Event::Collection { freed, live: machine.heap.survivor_count() }, pictures)
    }

    fn picture(&mut self, machine: &Machine, sources: &Sources, focus: Focus) -> Option<Picture> {
        self.slides
            .as_ref()
            .filter(|slides| slides.len() < MOST_SLIDES && self.taken >= self.from)?;
        Some(Picture::take(&mut Nodes { machine, sources, numbering: &mut self.numbering }, focus))
    }

    fn record(&mut self, event: Event, pictures: Option<(Picture, Picture)>) -> Result<()> {
        if self.taken < self.from {
            return Ok(());
        }
        self.journal.entry(&event, |event| event.text(self.settings.width))?;
        if let (Some(slides), Some((before, after))) = (&mut self.slides, pictures) {
            slides.push(Slide { event, before, after });
        }
        Ok(())
    }
}

fn contents(machine: &Machine, node: Word) -> [Word; 2] {
    machine.heap.node(node).map_or([Word::UNIT; 2], |node| [node.left(), node.right()])
}
