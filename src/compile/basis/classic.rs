//! Abstraction one variable at a time, in the bases `ski` and `turner`.
//!
//! The first rule that fits applies. `a` and `b` contain `x`; `p` and `q` do not; `k` is closed.
//!
//! | `[x] e` for `e` | `ski` | `turner` |
//! | --- | --- | --- |
//! | `x` | `I` | `I` |
//! | `p` | `K p` | `K p` |
//! | `p x`, `p` sure to be a function | `p` | `p` |
//! | `k a b` | | `S' k ([x] a) ([x] b)` |
//! | `k a q` | | `C' k ([x] a) q` |
//! | `k p b`, `p` not closed | | `B' k p ([x] b)` |
//! | `a q` | `S ([x] a) (K q)` | `C ([x] a) q` |
//! | `p b` | `S (K p) ([x] b)` | `B p ([x] b)` |
//! | `a b` | `S ([x] a) ([x] b)` | `S ([x] a) ([x] b)` |
//!
//! The result can be quadratic or cubic in the source, so a program that needs too many applications
//! is refused.

use index_vec::{IndexVec, define_index_type};
use skink_machine::{Direction, Machine, Op, Route, Site, Word};

use super::abstraction::{Abstraction, Application, Lifted};
use crate::compile::Basis;
use crate::compile::core::{Function, Local};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::syntax::descend;

/// A program may make so many applications, and so many more for each of its terms.
const ALLOWANCE: usize = 1_500_000;
const ALLOWANCE_PER_TERM: usize = 24;

#[derive(Clone, Copy)]
pub(in crate::compile) enum Tree {
    Closed(Word),
    Variable(Local),
    Branch(BranchId),
}

define_index_type! { pub(in crate::compile) struct BranchId = usize; }

#[derive(Clone, Copy)]
struct Branch {
    function: Tree,
    argument: Tree,
    application: Application,
    innermost: Local,
}

pub(in crate::compile) struct Classic {
    basis: Basis,
    branches: IndexVec<BranchId, Branch>,
    allowance: usize,
    /// Whether every value is a function, as in the pure λ-calculus.
    has_only_functions: bool,
}

impl Classic {
    pub fn new(basis: Basis, terms: usize, has_only_functions: bool) -> Self {
        Self {
            has_only_functions,
            basis,
            branches: IndexVec::new(),
            allowance: ALLOWANCE + ALLOWANCE_PER_TERM * terms,
        }
    }

    fn innermost(&self, tree: Tree) -> Option<Local> {
        match tree {
            Tree::Closed(_) => None,
            Tree::Variable(local) => Some(local),
            Tree::Branch(index) => Some(self.branches[index].innermost),
        }
    }

    fn branch(&self, tree: Tree) -> Option<Branch> {
        match tree {
            Tree::Branch(index) => Some(self.branches[index]),
            _ => None,
        }
    }

    fn combine(
        &mut self,
        machine: &mut Machine,
        head: Word,
        parts: &[Tree],
        site: Site,
    ) -> Result<Tree> {
        let application = Application { site, cannot_fail: true, must_be_fresh: false };
        parts.iter().try_fold(Tree::Closed(head), |function, &argument| {
            self.apply(machine, function, argument, application)
        })
    }

    /// The function `p`, if the application is `p x` and may be shortened to it.
    fn eta(&self, branch: Branch, x: Local) -> Option<Tree> {
        let ends_in_x = matches!(branch.argument, Tree::Variable(last) if last == x);
        let applies = ends_in_x && (branch.application.cannot_fail || self.has_only_functions);
        Some(branch.function).filter(|function| applies && !self.uses(function, x))
    }

    fn eliminate(
        &mut self,
        machine: &mut Machine,
        x: Local,
        tree: Tree,
        site: Site,
    ) -> Result<Tree> {
        if !self.uses(&tree, x) {
            // In a profile, `K p x` is a thunk of `p`.
            let site = match tree {
                Tree::Closed(code) => machine.heap.site_of_code(code, site),
                Tree::Variable(_) => site,
                Tree::Branch(index) => self.branches[index].application.site,
            };
            return self.combine(machine, Op::K.at(site), &[tree], site);
        }
        let Some(branch) = self.branch(tree) else { return Ok(Tree::Closed(Word::I)) };
        if let Some(function) = self.eta(branch, x) {
            return Ok(function);
        }
        let (site, is_turner) = (branch.application.site, self.basis == Basis::Turner);
        let (head, left) = match self.branch(branch.function) {
            Some(inner @ Branch { function: head @ Tree::Closed(_), argument, .. })
                if is_turner && self.eta(inner, x).is_none() =>
            {
                (Some(head), argument)
            }
            _ => (None, branch.function),
        };
        let mut parts = Vec::from_iter(head);
        let sides = [left, branch.argument].map(|side| (side, !is_turner || self.uses(&side, x)));
        for (side, gets_x) in sides {
            parts.push(if gets_x {
                descend(|| self.eliminate(machine, x, side, site))?
            } else {
                side
            });
        }
        let mut route = Route { primed: head.is_some(), runs: Vec::new() };
        route.push(Direction { left: sides[0].1, right: sides[1].1 }, 1);
        let combinator = machine.program.route_atom(&route, site);
        self.combine(machine, combinator, &parts, site)
    }
}

impl Abstraction for Classic {
    type Open = Tree;

    const STEPWISE: bool = true;

    fn closed(&mut self, graph: Word) -> Tree {
        Tree::Closed(graph)
    }

    fn variable(&mut self, local: Local) -> Tree {
        Tree::Variable(local)
    }

    fn apply(
        &mut self,
        machine: &mut Machine,
        mut function: Tree,
        argument: Tree,
        application: Application,
    ) -> Result<Tree> {
        self.allowance = self.allowance.checked_sub(1).ok_or_else(|| too_large(self.basis))?;
        let site = application.site;
        if let (Tree::Closed(closed), Tree::Closed(argument)) = (function, argument) {
            if !application.must_be_fresh {
                return Ok(Tree::Closed(machine.heap.apply_all(closed, &[argument], site)));
            }
            let fresh = Tree::Variable(Local::FRESH);
            function = self.combine(machine, Op::K.at(site), &[function, fresh], site)?;
        }
        let innermost = self.innermost(function).max(self.innermost(argument));
        let innermost = innermost.expect("one side is open");
        Ok(Tree::Branch(self.branches.push(Branch { function, argument, application, innermost })))
    }

    fn uses(&self, tree: &Tree, innermost: Local) -> bool {
        self.innermost(*tree) == Some(innermost)
    }

    fn bind(&mut self, machine: &mut Machine, innermost: Local, body: Tree) -> Result<Tree> {
        self.eliminate(machine, innermost, body, Site::default())
    }

    fn function(
        &mut self,
        machine: &mut Machine,
        function: Function,
        mut body: Tree,
        site: Site,
        wrap: impl FnOnce(&mut Machine, Lifted) -> Word,
    ) -> Result<Tree> {
        for parameter in function.parameters().rev() {
            body = self.eliminate(machine, parameter, body, site)?;
        }
        let mut captures = Vec::new();
        while let Some(innermost) = self.innermost(body) {
            captures.push(innermost);
            body = self.eliminate(machine, innermost, body, site)?;
        }
        let takes_fresh = captures.pop_if(|&mut outermost| outermost == Local::FRESH).is_some();
        let term = self.finish(machine, body);
        let lambda = wrap(machine, Lifted { term, captures: captures.len(), takes_fresh });
        let captures: Vec<_> = captures.into_iter().rev().map(Tree::Variable).collect();
        self.combine(machine, lambda, &captures, site)
    }

    fn finish(&mut self, _: &mut Machine, closed: Tree) -> Word {
        match closed {
            Tree::Closed(graph) => graph,
            _ => unreachable!("every variable has been abstracted"),
        }
    }
}

fn too_large(basis: Basis) -> Box<Diagnostic> {
    let message = format!("this program's code grows too large in the `{}` basis", basis.name());
    Diagnostic::new(ErrorKind::TooLarge, message)
        .help("use `--basis bulk`, whose code stays near the size of the source")
}
