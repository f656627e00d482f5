//! Abstraction with bulk combinators, in space near-linear in the source.
//!
//! An expression with free variables `x₁ … xₙ`, outermost first, is a closed graph `c` such that
//! `c x₁ … xₙ` reduces to it. So abstracting a variable that occurs changes nothing, and:
//!
//! | Expression | Graph | |
//! | --- | --- | --- |
//! | `x` | `I` | |
//! | `f a` | `R f a` | the route `R` sends each variable to the sides that use it |
//! | `k f a` | `R' k f a` | `k` is closed |
//! | `f x` | `f` | `f` is a known function of outer variables, and `x` is not one of them |
//!
//! A function's body always starts with a route, which takes every argument in one step. So does
//! an operator with its operands, and the machine can plan each as a whole.

mod bundles;

use std::collections::VecDeque;

use skink_machine::{Direction, Machine, Route, Site, Variable, Word};

use self::bundles::{Bundle, is_wide};
use super::abstraction::{Abstraction, Application, Lifted};
use crate::compile::core::{Function, Local};
use crate::diagnostic::Result;

#[derive(Default)]
pub(in crate::compile) struct Bulk {
    bundles: Vec<Bundle>,
}

/// A variable, or else a bundle that is bound just inside that variable. Bundles count from 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Var {
    local: Local,
    bundle: u32,
}

impl From<Local> for Var {
    fn from(local: Local) -> Self {
        Self { local, bundle: 0 }
    }
}

/// Sorted. Programs mostly add variables at one end or the other.
type Variables = VecDeque<Var>;

pub(in crate::compile) struct OpenGraph {
    variables: Variables,
    graph: Graph,
    /// How deeply closures with very many captures nest in it.
    wide_closures: u32,
    /// False if none of the variables is a bundle.
    has_bundles: bool,
}

enum Graph {
    Built(Word),
    /// Left unbuilt, since the expression around it may yet change the route. A route of no
    /// variables is a plain application.
    Routed(Box<Routed>),
}

struct Routed {
    route: Route,
    /// The head if the route is primed, then the two sides.
    parts: Vec<Word>,
    site: Site,
}

impl Graph {
    fn routed(route: Route, parts: Vec<Word>, site: Site) -> Self {
        Self::Routed(Box::new(Routed { route, parts, site }))
    }

    /// A profile names the stack's slots after the `variables` that the graph takes.
    fn build(self, machine: &mut Machine, variables: impl Iterator<Item = Var>) -> Word {
        match self {
            Self::Built(graph) => graph,
            Self::Routed(routed) if routed.route.runs.is_empty() => {
                machine.heap.apply_all(routed.parts[0], &routed.parts[1..], routed.site)
            }
            Self::Routed(routed) => {
                let name =
                    |it: Var| if it.bundle == 0 { Variable(it.local.0) } else { Variable::NONE };
                let variables = variables.map(name);
                machine.program.whole_route(
                    &mut machine.heap,
                    &routed.route,
                    &routed.parts,
                    routed.site,
                    variables,
                )
            }
        }
    }
}

impl OpenGraph {
    fn new(variables: Variables, graph: Word) -> Self {
        Self { variables, graph: Graph::Built(graph), wide_closures: 0, has_bundles: false }
    }

    fn closed(graph: Word) -> Self {
        Self::new(Variables::new(), graph)
    }

    fn variable(variable: Var) -> Self {
        Self::new([variable].into(), Word::I)
    }

    /// The function of the innermost variable.
    fn abstracted(self, machine: &mut Machine) -> Self {
        let graph = Graph::Built(self.graph.build(machine, self.variables.iter().copied()));
        let mut function = Self { graph, ..self };
        function.variables.pop_back();
        function
    }

    fn build(self, machine: &mut Machine) -> (Variables, Word) {
        let graph = self.graph.build(machine, self.variables.iter().copied());
        (self.variables, graph)
    }

    /// An operator stays at the head of a primed route, where the machine looks for it.
    fn is_operator(&self) -> bool {
        let Graph::Built(graph) = self.graph else { return false };
        self.variables.is_empty() && graph.as_atom().is_some_and(|atom| atom.op().arity() > 1)
    }

    fn as_variable(&self) -> Option<Var> {
        let is_variable = self.variables.len() == 1 && matches!(self.graph, Graph::Built(Word::I));
        self.variables.back().copied().filter(|_| is_variable)
    }
}

impl Abstraction for Bulk {
    type Open = OpenGraph;

    const STEPWISE: bool = false;

    fn closed(&mut self, graph: Word) -> OpenGraph {
        OpenGraph::closed(graph)
    }

    fn variable(&mut self, local: Local) -> OpenGraph {
        OpenGraph::variable(local.into())
    }

    fn apply(
        &mut self,
        machine: &mut Machine,
        mut function: OpenGraph,
        argument: OpenGraph,
        application: Application,
    ) -> Result<OpenGraph> {
        if let Some(last) = argument.as_variable()
            && application.cannot_fail
            && matches!(function.graph, Graph::Built(_))
            && !function.is_operator()
            && function.variables.back().is_none_or(|&innermost| innermost < last)
        {
            function.variables.push_back(last);
            return Ok(function);
        }
        let site = application.site;
        let is_closed = function.variables.is_empty() && argument.variables.is_empty();
        if is_closed && !application.must_be_fresh && !function.is_operator() {
            let [function, argument] = [function, argument].map(|it| it.build(machine).1);
            return Ok(OpenGraph::closed(machine.heap.apply_all(function, &[argument], site)));
        }
        let argument = self.narrow(machine, argument, site);
        let mut joined = join(machine, function, argument, site);
        if let Graph::Routed(routed) = &mut joined.graph
            && is_closed
            && application.must_be_fresh
        {
            routed.route.push(Direction::NEITHER, 1);
            joined.variables.push_back(Local::FRESH.into());
        }
        Ok(joined)
    }

    fn uses(&self, open: &OpenGraph, innermost: Local) -> bool {
        open.variables.back().is_some_and(|it| it.local == innermost)
    }

    fn bind(&mut self, machine: &mut Machine, _: Local, body: OpenGraph) -> Result<OpenGraph> {
        Ok(self.bind_bundles(machine, body).abstracted(machine))
    }

    fn function(
        &mut self,
        machine: &mut Machine,
        function: Function,
        body: OpenGraph,
        site: Site,
        wrap: impl FnOnce(&mut Machine, Lifted) -> Word,
    ) -> Result<OpenGraph> {
        let body = self.bind_all_bundles(machine, body, site);
        let mut variables = body.variables;
        let Routed { mut route, parts, site } = match body.graph {
            Graph::Routed(routed) => *routed,
            Graph::Built(graph) => {
                let mut route = Route::default();
                route.push(Direction::RIGHT, variables.len());
                Routed { route, parts: vec![Word::I, graph], site }
            }
        };
        let take_direction = |parameter: Local| {
            let used = variables.pop_back_if(|&mut last| last.local == parameter);
            used.and_then(|_| route.pop()).unwrap_or(Direction::NEITHER)
        };
        let directions: Vec<_> = function.parameters().rev().map(take_direction).collect();
        directions.into_iter().rev().for_each(|direction| route.push(direction, 1));

        let taken = variables.iter().copied().chain(function.parameters().map(Var::from));
        let term = Graph::routed(route, parts, site).build(machine, taken);
        let takes_fresh =
            variables.pop_front_if(|&mut first| first.local == Local::FRESH).is_some();
        let lambda = wrap(machine, Lifted { term, captures: variables.len(), takes_fresh });
        let wide_closures = body.wide_closures + u32::from(is_wide(variables.len()));
        Ok(OpenGraph { wide_closures, ..OpenGraph::new(variables, lambda) })
    }

    fn finish(&mut self, machine: &mut Machine, closed: OpenGraph) -> Word {
        closed.build(machine).1
    }
}

/// An application, as a route.
fn join(machine: &mut Machine, function: OpenGraph, argument: OpenGraph, site: Site) -> OpenGraph {
    let wide_closures = function.wide_closures.max(argument.wide_closures);
    let has_bundles = function.has_bundles || argument.has_bundles;
    let (right, argument) = argument.build(machine);
    let (variables, mut route) = merge(function.variables, right);
    let is_composition = |routed: &Routed, own: &Route| {
        let passed_on = own.runs.iter().filter(|run| run.direction.left).map(|run| run.count);
        !routed.route.primed
            && routed.route.runs.iter().all(|run| run.direction == Direction::RIGHT)
            && routed.route.width() == passed_on.sum::<u32>() as usize
    };
    let mut parts = match function.graph {
        Graph::Routed(routed) if is_composition(&routed, &route) => {
            route.primed = true;
            routed.parts
        }
        graph => {
            let routed = variables.iter().zip(route.directions());
            vec![graph.build(machine, routed.filter(|(_, to)| to.left).map(|(&it, _)| it))]
        }
    };
    parts.push(argument);
    OpenGraph { variables, graph: Graph::routed(route, parts, site), wide_closures, has_bundles }
}

/// The variables of an application, and the route that splits them again.
///
/// The smaller side is inserted into the larger, so a long chain costs little for each link.
fn merge(left: Variables, right: Variables) -> (Variables, Route) {
    let (mut large, small, [only_large, only_small]) = if left.len() >= right.len() {
        (left, right, [Direction::LEFT, Direction::RIGHT])
    } else {
        (right, left, [Direction::RIGHT, Direction::LEFT])
    };
    let mut route = Route::default();
    let mut passed = 0;
    let mut missing = Vec::new();
    for local in small {
        let position = large.binary_search(&local);
        let (Ok(index) | Err(index)) = position;
        route.push(only_large, index - passed);
        route.push(if position.is_ok() { Direction::BOTH } else { only_small }, 1);
        passed = index + usize::from(position.is_ok());
        missing.extend(position.is_err().then_some((index, local)));
    }
    route.push(only_large, large.len() - passed);
    let shifts = missing.iter().map(|&(index, _)| index.min(large.len() - index) + missing.len());
    if shifts.sum::<usize>() <= 16 * large.len() {
        missing.into_iter().rev().for_each(|(index, local)| large.insert(index, local));
    } else {
        large.extend(missing.into_iter().map(|(_, local)| local));
        large.make_contiguous().sort();
    }
    (large, route)
}
