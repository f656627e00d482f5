//! Plans: what the routes of a function's body come to, worked out once and kept as bytecode.
//!
//! `if n < 2 then a else f (n - 1)` is five routes. One rule at a time, they build the condition,
//! both branches and the spine of the call, only for most of that to be dropped a few steps later.
//! Nothing else can see those nodes. So the first time that a route runs, the *planner* follows
//! the rules with registers in place of values, and notes what is left to do: test `n`, build the
//! thunk `n - 1`, and go on with `f`. That procedure is the route's plan.
//!
//! Plans change how a graph is reduced, and not what it is. A thunk or a closure is still a closed
//! combinator applied to its variables. Its last application also names the plan that reduces it, so
//! the interpreter need not unwind it to find out. The one-step reducer is given whatever is rare.

mod calls;
mod planner;
mod primitives;
mod side;
mod thunks;

use hashbrown::HashMap;
use skink_gc::{Edge, Heap, Scope};

pub(crate) use self::planner::Planner;
pub(crate) use self::side::Combinators;
use crate::bytecode::{Code, Shape};
use crate::layout::{Node, Procedure, Tag, Word};

/// Plans do not keep the program alive. All that a plan uses can be reached from its shape's code,
/// and a waiting frame has as roots the constants that it can still reach.
#[derive(Default)]
pub(crate) struct Plans {
    procedures: HashMap<Shape, Procedure>,
    /// The thunks of the program that plans use. Marking frees one that has become an indirection,
    /// so no instruction can hold its key.
    pub cells: Vec<Word>,
    /// The nodes that plans have come to use since the last collection. A minor one keeps them.
    pub young: Vec<Word>,
}

impl Plans {
    /// The number of a shape's plan, which need not have been made yet.
    pub fn procedure(&mut self, shape: Shape, graph: Combinators, code: &mut Code) -> Procedure {
        *self.procedures.entry(shape).or_insert_with(|| {
            self.young.push(shape.code);
            let parameters = match shape.taken as usize {
                0 => 2,
                taken => taken + usize::from(graph.takes_closure(shape)),
            };
            code.declare_plan(shape, parameters)
        })
    }

    /// After marking, forgets the code that is about to be freed, and points cells past indirections.
    pub fn sweep(&mut self, scope: Scope, heap: &Heap<Node>) {
        if scope == Scope::Minor {
            return;
        }
        self.procedures.retain(|shape, _| shape.code.key().is_none_or(|key| heap.is_old(key)));
        for cell in &mut self.cells {
            while let Some(key) = cell.key().filter(|&key| !heap.is_old(key)) {
                let node = heap[key];
                *cell = if node.is(Tag::Indirection) { node.left() } else { Word::UNIT };
            }
        }
    }
}
