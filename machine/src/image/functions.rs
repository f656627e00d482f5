//! Checks the functions of a loaded heap, and tells each whether it can have a plan.
//!
//! The planner and the printer take it that a function is never a redex, and that no chain of partial
//! applications, or of routes, comes back to itself.

use skink_gc::Edge;

use super::load::key_of;
use super::wire::{Flaw, Loaded, ensure};
use crate::heap::Heap;
use crate::layout::{Header, Node, Procedure, Tag, Word};
use crate::machine::Machine;
use crate::program::Program;

/// The heap has so many nodes.
pub(super) fn link_functions(machine: &mut Machine, count: usize) -> Loaded<()> {
    let Machine { heap, program, .. } = machine;
    let (mut has_node, mut has_partials) = (vec![false; program.statics.lambdas.len()], false);
    let mut bodies = Bodies { entered: vec![0; count / 64 + 1], left: vec![0; count / 64 + 1] };
    for word in (0..count).map(|it| Word::from(key_of(it))) {
        let node = heap[word.pointer()];
        if let Some(lambda) = node.lambda() {
            ensure(!std::mem::replace(&mut has_node[lambda.0 as usize], true), "lambda")?;
            link_lambda(heap, program, word, lambda.0 as usize)?;
        } else if node.is_whole_route() {
            bodies.check(heap, program, word)?;
        } else {
            has_partials |= node.is(Tag::Partial);
        }
    }
    for word in (0..if has_partials { count } else { 0 }).map(|it| Word::from(key_of(it))) {
        if heap[word.pointer()].header() == Tag::Partial.into() {
            link_partial(heap, program, word, count)?;
        }
    }
    Ok(())
}

/// The width of a whole route, and its parts.
fn body(heap: &Heap, program: &Program, word: Word) -> Loaded<(usize, Vec<Word>)> {
    let (mut head, mut parts) = (word, Vec::new());
    while let Some(link) = heap.narrow_node(head).filter(|_| parts.len() < 3) {
        ensure(link.is(Tag::App) || link.is(Tag::Partial), "body")?;
        parts.push(link.right());
        head = link.left();
    }
    let route = head.as_atom().and_then(|it| program.routes.get(it));
    let route = route.filter(|it| it.width() > 0 && it.width() + parts.len() == it.arity());
    Ok((route.ok_or(Flaw::Malformed("body"))?.width(), parts))
}

fn is_body(heap: &Heap, word: Word) -> bool {
    heap.narrow_node(word).is_some_and(|it| it.is_whole_route())
}

/// A depth-first search of the whole routes.
struct Bodies {
    /// For each slot, whether the search has entered it, and whether it has left it.
    entered: Bits,
    left: Bits,
}

type Bits = Vec<u64>;

/// Sets a word's bit, and gives whether it was set.
fn replace_bit(bits: &mut Bits, word: Word) -> bool {
    let slot = word.pointer().index() as usize;
    let before = bits[slot / 64];
    bits[slot / 64] |= 1 << (slot % 64);
    before == bits[slot / 64]
}

impl Bodies {
    fn check(&mut self, heap: &Heap, program: &Program, root: Word) -> Loaded<()> {
        let mut pending = vec![(root, false)];
        while let Some((word, is_done)) = pending.pop() {
            if is_done {
                replace_bit(&mut self.left, word);
            } else if replace_bit(&mut self.entered, word) {
                ensure(replace_bit(&mut self.left, word), "body")?;
            } else {
                pending.push((word, true));
                let parts = body(heap, program, word)?.1.into_iter();
                pending.extend(parts.filter(|&it| is_body(heap, it)).map(|it| (it, false)));
            }
        }
        Ok(())
    }
}

/// A term that is not known to take all the lambda's arguments at once runs on a copy of the spine.
fn link_lambda(heap: &mut Heap, program: &mut Program, word: Word, lambda: usize) -> Loaded<()> {
    let (term, arity) = (heap[word.pointer()].left(), program.statics.lambdas[lambda].0.arity);
    let is_planned = is_body(heap, term) && body(heap, program, term)?.0 == arity;
    let is_one_rule = term.as_atom().is_some_and(|it| program.routes.arity(it) == arity);
    program.statics.lambdas[lambda].0.stepwise = !is_planned && !is_one_rule;
    if is_planned {
        heap.slot(word.pointer()).set_header(Header::with_code(Tag::Lambda, Procedure::UNPLANNED));
    }
    ensure(arity > 0, "lambda")
}

fn link_partial(heap: &mut Heap, program: &Program, word: Word, count: usize) -> Loaded<()> {
    let is_link = |it: &Node| {
        (it.is(Tag::Partial) || it.is(Tag::App)) && it.code() != Some(Procedure::NEUTRAL)
    };
    let (mut head, mut given, mut is_planned, mut has_thunk) = (word, 0, false, false);
    while let Some(link) = heap.narrow_node(head).filter(is_link) {
        // Only a route's own links are applications.
        is_planned |= link.is_whole_route();
        has_thunk |= link.is(Tag::App);
        (head, given) = (link.left(), given + 1);
        ensure(given <= count, "partial application")?;
    }
    let arity = match (heap.narrow_node(head), head.as_atom()) {
        (_, Some(atom)) => program.routes.arity(atom),
        (Some(node), _) if !has_thunk && node.code() == Some(Procedure::NEUTRAL) => {
            let mut link = word;
            while link != head {
                let node = heap.slot(link.pointer());
                node.set_header(Header::with_code(Tag::Partial, Procedure::NEUTRAL));
                link = node.left();
            }
            return Ok(());
        }
        (Some(node), _) if let Some(signature) = program.signature_of(&node) => {
            is_planned = node.code().is_some();
            signature.arity
        }
        (Some(node), _) if node.is(Tag::Closure) => {
            program.code.entries[node.header().procedure().index()].arity as usize
        }
        _ => 0,
    };
    if is_planned {
        heap.slot(word.pointer()).set_header(Header::with_code(Tag::Partial, Procedure::UNPLANNED));
    }
    ensure(given < arity && (!has_thunk || head.as_atom().is_some()), "partial application")
}
