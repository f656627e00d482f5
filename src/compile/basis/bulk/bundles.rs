//! Keeps the work linear when very many variables are live under one lambda.
//!
//! A thunk takes a node for each variable that it uses. So in `g x₁ (g x₂ (… (g xₙ 0)))`, each thunk
//! would copy nearly all the variables into the next. Instead, an argument that has too many takes
//! its outermost ones as a single *bundle*, `λs. s x₁ … xₖ`. The bundle is built once, where `xₖ` is
//! bound. Only code that needs all of its members ever holds it, so nothing lives longer.
//!
//! No bundle leaves its function, since a closure is read back from its captured variables.

use skink_machine::{Machine, Site};

use super::{Bulk, Graph, OpenGraph, Var, join};
use crate::compile::core::Local;

/// How many variables a bundle has.
const MEMBERS: usize = 96;
/// An argument with so many variables is given a bundle. The rest stay loose, or the very next
/// binder would take the bundle apart again.
const TOO_MANY: usize = MEMBERS + 32;
/// Each closure around a bundle takes it apart. Inside more wide closures than this, none is made.
const MOST_WIDE_CLOSURES: u32 = 2;
/// Stands for a binder inside all the others.
const INNERMOST: Local = Local(u32::MAX);

pub(super) struct Bundle {
    members: Vec<Var>,
    site: Site,
}

impl Bulk {
    /// Bundles an argument's variables until they are few.
    pub(super) fn narrow(
        &mut self,
        machine: &mut Machine,
        mut open: OpenGraph,
        site: Site,
    ) -> OpenGraph {
        while open.variables.len() >= TOO_MANY && open.wide_closures <= MOST_WIDE_CLOSURES {
            let wide_closures = open.wide_closures;
            let (mut variables, code) = open.build(machine);
            let local = variables[MEMBERS - 1].local;
            let count = variables.partition_point(|it| it.local <= local);
            self.bundles.push(Bundle { members: variables.drain(..count).collect(), site });
            let bundle = Var { local, bundle: self.bundles.len() as u32 };
            let unpack = join(machine, OpenGraph::variable(bundle), OpenGraph::closed(code), site);
            variables.push_front(bundle);
            let graph = Graph::Built(unpack.build(machine).1);
            open = OpenGraph { variables, graph, wide_closures, has_bundles: true };
        }
        open
    }

    /// Builds the bundles that are a body's innermost variables, just before the body runs.
    pub(super) fn bind_bundles(&mut self, machine: &mut Machine, mut body: OpenGraph) -> OpenGraph {
        while let Some(&last) = body.variables.back().filter(|it| it.bundle > 0) {
            let Bundle { members, site } = &mut self.bundles[last.bundle as usize - 1];
            let place = |member| if last.local == INNERMOST { moved_in(member) } else { member };
            let selector = OpenGraph::variable(Var { local: INNERMOST, bundle: u32::MAX });
            let tuple =
                apply_to(machine, selector, std::mem::take(members).into_iter().map(place), *site);
            let tuple = tuple.abstracted(machine);
            let function = body.abstracted(machine);
            body = join(machine, function, tuple, *site);
        }
        body
    }

    /// Builds all the bundles that a function's body still has, at the start of that body.
    pub(super) fn bind_all_bundles(
        &mut self,
        machine: &mut Machine,
        body: OpenGraph,
        site: Site,
    ) -> OpenGraph {
        if !body.has_bundles {
            return body;
        }
        let wide_closures = body.wide_closures;
        let (variables, code) = body.build(machine);
        let body =
            apply_to(machine, OpenGraph::closed(code), variables.into_iter().map(moved_in), site);
        self.bind_bundles(machine, OpenGraph { wide_closures, ..body })
    }
}

/// Whether a closure with so many captures could have them bundled.
pub(super) fn is_wide(captures: usize) -> bool {
    captures >= TOO_MANY
}

/// A bundle as if it were bound inside every variable.
fn moved_in(variable: Var) -> Var {
    if variable.bundle > 0 { Var { local: INNERMOST, ..variable } } else { variable }
}

fn apply_to(
    machine: &mut Machine,
    function: OpenGraph,
    variables: impl Iterator<Item = Var>,
    site: Site,
) -> OpenGraph {
    variables.fold(function, |function, it| join(machine, function, OpenGraph::variable(it), site))
}
