//! The chains of callers that have been seen, as a tree.
//!
//! A function is on a path once at most: to call it again goes back to where it stands. So a recursion
//! of any depth, mutual or not, is a few frames of a flame graph.

use hashbrown::HashMap;
use index_vec::{IndexVec, define_index_type};

use crate::observe::profile::functions::FunctionId;

define_index_type! { pub(super) struct PathId = u32; }

/// `None` is the empty path.
pub(super) type Path = Option<PathId>;

#[derive(Default)]
pub(super) struct Paths {
    /// The callers of each path, and its last function.
    links: IndexVec<PathId, (Path, FunctionId)>,
    ids: HashMap<(Path, FunctionId), PathId>,
}

impl Paths {
    /// The path that leads on to a function.
    pub fn enter(&mut self, path: Path, function: FunctionId) -> Path {
        let earlier = self.outward(path).find(|&it| self.links[it].1 == function);
        let link = (path, function);
        earlier.or_else(|| Some(*self.ids.entry(link).or_insert_with(|| self.links.push(link))))
    }

    /// Outermost first.
    pub fn functions(&self, path: Path) -> Vec<FunctionId> {
        let mut functions: Vec<_> = self.outward(path).map(|it| self.links[it].1).collect();
        functions.reverse();
        functions
    }

    fn outward(&self, path: Path) -> impl Iterator<Item = PathId> {
        std::iter::successors(path, |&it| self.links[it].0)
    }
}
