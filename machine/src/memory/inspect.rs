//! Lets a profile or a trace see what each frame of the stack and each closure holds, and under which
//! variable of the source.

use super::roots::Holder;
use crate::bytecode::Procedure;
use crate::layout::{Continuation, Site, Tag, Variable, Word};
use crate::machine::{Control, Machine};

/// One segment of the stack, or the host's own roots.
pub struct Activation<'r> {
    /// Whose it is.
    pub holder: Holder,
    /// How many words of stack it takes.
    pub words: usize,
    /// The thunk that the value it waits for will overwrite.
    pub thunk: Option<Word>,
    /// What it keeps alive. Only a profile knows the variables.
    pub roots: &'r [(Word, Variable)],
}

fn name(names: &[Variable], index: Option<usize>) -> Variable {
    index.and_then(|index| names.get(index)).copied().unwrap_or(Variable::NONE)
}

impl Machine {
    /// At a poll, visits each segment from the top of the stack down, and then the host's roots.
    pub fn for_each_frame(&self, mut visit: impl FnMut(Activation)) {
        let mut roots = Vec::new();
        for (holder, segment) in self.segments() {
            let names = segment.plan(&self.stack).map_or(&[][..], |it| self.plans.names(it));
            roots.clear();
            segment.for_each_word(&self.stack, &self.code, &self.plans, |word, slot| {
                roots.push((
                    word,
                    match (segment.continuation, slot) {
                        (Some(Continuation::Code { address, .. }), Some(register)) => {
                            self.code.variable(address, register as u16)
                        }
                        _ => name(names, slot),
                    },
                ));
            });
            if let Holder::Running(_) = holder {
                self.name_running_call(&mut roots);
            }
            let thunk = match segment.continuation {
                Some(Continuation::Update | Continuation::Thunk | Continuation::Selection) => {
                    Some(self.stack.words[segment.end - 1])
                }
                _ => None,
            };
            let frame = usize::from(matches!(holder, Holder::Waiting(_)));
            let words = segment.end - segment.base + frame;
            visit(Activation { holder, words, thunk, roots: &roots });
        }
        // The host may hold millions of words, which are not all copied at once.
        for held in [&self.held, &self.loose].into_iter().flat_map(|it| it.words.chunks(4096)) {
            roots.clear();
            roots.extend(held.iter().map(|&word| (word, Variable::NONE)));
            visit(Activation {
                holder: Holder::Host,
                words: roots.len(),
                thunk: None,
                roots: &roots,
            });
        }
    }

    /// Names the arguments of the plan that is about to start, and adds the head to the roots.
    fn name_running_call(&self, roots: &mut Vec<(Word, Variable)>) {
        if let Control::Enter(route) = self.control {
            let arguments = roots.iter_mut().rev().zip(self.variables_of(route));
            arguments.for_each(|((_, variable), &name)| *variable = name);
        }
        if let Control::Unwind(head) | Control::Enter(head) = self.control {
            roots.push((head, Variable::NONE));
        }
    }

    /// If a word is a closure, a partial application or a thunk, visits what it has captured and
    /// gives the site of its lambda or its expression.
    pub fn for_each_capture(
        &self,
        word: Word,
        mut visit: impl FnMut(Word, Variable),
    ) -> Option<Site> {
        let (mut code, mut node, mut captures) = (word, self.node(word)?, Vec::new());
        if let Some(procedure) = Procedure::of(&node) {
            let summary = &self.code.summaries[procedure.index()];
            let captures = self.captures(node, summary.captures.len());
            captures
                .into_iter()
                .zip(&summary.captures)
                .for_each(|(it, &variable)| visit(it, variable));
            return (!summary.captures.is_empty()).then_some(summary.site);
        }
        while (node.is(Tag::App) || node.is(Tag::Partial)) && !node.is_whole_route() {
            // Only a spine that runs round a cycle is so long.
            if captures.len() > self.heap.old() + self.heap.young() {
                return None;
            }
            captures.push(node.right());
            code = self.resolve(node.left());
            node = self.node(code)?;
        }
        if let Some(procedure) = Procedure::of(&node).filter(|_| node.is(Tag::Closure)) {
            // A procedure's parameters are its first registers.
            let summary = &self.code.summaries[procedure.index()];
            for (&argument, register) in captures.iter().rev().zip(0..summary.parameters.into()) {
                visit(argument, self.code.variable(summary.addresses.start, register));
            }
            return Some(summary.site);
        }
        let (route, site) = match node.tag() {
            _ if captures.is_empty() => return None,
            _ if node.is_whole_route() => (code, self.site_of_head(code)?),
            Tag::Lambda => (node.left(), self.ledger()?.site_of(code)),
            _ => return None,
        };
        let names = self.variables_of(route);
        for (index, &capture) in captures.iter().rev().enumerate() {
            visit(capture, name(names, Some(index)));
        }
        Some(site)
    }

    fn variables_of(&self, route: Word) -> &[Variable] {
        self.ledger().map_or(&[], |ledger| ledger.variables_of(route))
    }
}
