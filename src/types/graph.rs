//! Types as a graph, in which unifying two types merges their nodes (union-find).
//!
//! Each type variable has a level, the number of `let` values around it. When a value has been
//! checked, the variables that are still at its level are used nowhere outside, and become generic.
//!
//! Every operation ends on a cyclic graph too, and none visits a shared node twice.

use std::mem::discriminant;

use hashbrown::HashMap;
use index_vec::{IndexVec, index_vec};

use crate::syntax::descend;

index_vec::define_index_type! { pub(super) struct Type = u32; }

impl Type {
    pub const TREE: Self = Self::from_raw_unchecked(0);
    pub const INT: Self = Self::from_raw_unchecked(1);
    pub const BOOL: Self = Self::from_raw_unchecked(2);
    pub const UNIT: Self = Self::from_raw_unchecked(3);
    pub const VOID: Self = Self::from_raw_unchecked(4);
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    Tree,
    Int,
    Bool,
    Unit,
    Void,
    Variable,
    List(Type),
    Function(Type, Type),
    Product(Type, Type),
    Sum(Type, Type),
}

impl Shape {
    fn parts(self) -> impl Iterator<Item = Type> {
        let parts = match self {
            Self::List(element) => [Some(element), None],
            Self::Function(a, b) | Self::Product(a, b) | Self::Sum(a, b) => [Some(a), Some(b)],
            _ => [None, None],
        };
        parts.into_iter().flatten()
    }
}

/// The level of a quantified variable, and of the types that hold one.
const GENERIC: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    shape: Shape,
    /// Leads to the representative of the node's class, which is its own parent.
    parent: Type,
    /// For a variable, how many `let` values enclose its oldest use. For any other type, at
    /// least the level of each part, so that a walk can skip what holds no young variable.
    level: u32,
}

pub(super) struct Graph {
    nodes: IndexVec<Type, Node>,
    level: u32,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { nodes: IndexVec::new(), level: 0 };
        for constant in [Shape::Tree, Shape::Int, Shape::Bool, Shape::Unit, Shape::Void] {
            graph.add(constant);
        }
        graph
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn add(&mut self, shape: Shape) -> Type {
        let level = match shape {
            Shape::Variable => self.level,
            _ => shape.parts().map(|part| self.node(part).level).max().unwrap_or(0),
        };
        self.push(shape, level)
    }

    pub fn shape(&mut self, of: Type) -> Shape {
        self.node(of).shape
    }

    /// The representative of a type and its shape, leaving the graph as it is.
    pub fn view(&self, mut of: Type) -> (Type, Shape) {
        while self.nodes[of].parent != of {
            of = self.nodes[of].parent;
        }
        (of, self.nodes[of].shape)
    }

    /// Points every node straight at its representative, so that `view` takes constant time.
    pub fn flatten(&mut self) {
        for index in self.nodes.indices() {
            self.nodes[index].parent = self.find(self.nodes[index].parent);
        }
    }

    /// Makes two types equal, with no occurs check. Gives false if two constructors clash.
    pub fn unify(&mut self, left: Type, right: Type) -> bool {
        let mut pending = vec![(left, right)];
        while let Some((left, right)) = pending.pop() {
            let (left, right) = (self.find(left), self.find(right));
            match (self.shape(left), self.shape(right)) {
                _ if left == right => {}
                (Shape::Variable, _) => self.merge(left, right),
                (_, Shape::Variable) => self.merge(right, left),
                (one, other) if discriminant(&one) == discriminant(&other) => {
                    self.merge(left, right);
                    pending.extend(one.parts().zip(other.parts()));
                }
                _ => return false,
            }
        }
        true
    }

    /// Starts on the value of a `let`.
    pub fn enter(&mut self) {
        self.level += 1;
    }

    /// Ends the value of a `let`, and quantifies the variables that nothing outside it uses.
    pub fn leave(&mut self, values: &[Type]) {
        self.level -= 1;
        for &value in values {
            self.generalise(value);
        }
    }

    /// A copy of a type with fresh variables for the quantified ones. It shares all the rest.
    pub fn instantiate(&mut self, scheme: Type) -> Type {
        let mut copies = HashMap::new();
        let first = self.nodes.next_idx();
        let instance = self.copy(scheme, &mut copies);
        // Each new node still has the parts of its original, and copying those adds more nodes.
        let mut next = first;
        while let Some(node) = self.nodes.get(next) {
            let shape = node.shape;
            let mut copy = |part| self.copy(part, &mut copies);
            self.nodes[next].shape = match shape {
                Shape::List(element) => Shape::List(copy(element)),
                Shape::Function(a, b) => Shape::Function(copy(a), copy(b)),
                Shape::Product(a, b) => Shape::Product(copy(a), copy(b)),
                Shape::Sum(a, b) => Shape::Sum(copy(a), copy(b)),
                leaf => leaf,
            };
            next += 1;
        }
        instance
    }

    /// The occurs check: whether no type contains itself. Peels off the types that are part of
    /// no other until none is left, or only cycles are.
    pub fn is_finite(&self) -> bool {
        let parts = |of: Type| self.nodes[of].shape.parts().map(|part| self.view(part).0);
        let all = self.nodes.iter_enumerated();
        let classes = all.filter(|&(id, node)| node.parent == id).map(|(id, _)| id);
        let mut uses: IndexVec<Type, u32> = index_vec![0; self.nodes.len()];
        for part in classes.clone().flat_map(parts) {
            uses[part] += 1;
        }
        let mut unused: Vec<Type> = classes.filter(|class| uses[*class] == 0).collect();
        while let Some(class) = unused.pop() {
            for part in parts(class) {
                uses[part] -= 1;
                if uses[part] == 0 {
                    unused.push(part);
                }
            }
        }
        uses.iter().all(|&count| count == 0)
    }

    fn push(&mut self, shape: Shape, level: u32) -> Type {
        self.nodes.push(Node { shape, parent: self.nodes.next_idx(), level })
    }

    /// The representative of a type. Halves the path on the way.
    fn find(&mut self, mut of: Type) -> Type {
        loop {
            let parent = self.nodes[of].parent;
            if parent == of {
                return of;
            }
            let grandparent = self.nodes[parent].parent;
            self.nodes[of].parent = grandparent;
            of = grandparent;
        }
    }

    fn node(&mut self, of: Type) -> &mut Node {
        let representative = self.find(of);
        &mut self.nodes[representative]
    }

    /// Puts one representative in the class of another, which becomes at least as old.
    fn merge(&mut self, absorbed: Type, survivor: Type) {
        let level = self.nodes[absorbed].level;
        self.nodes[absorbed].parent = survivor;
        let mut pending = Vec::new();
        let mut next = Some(survivor);
        while let Some(part) = next {
            let node = self.node(part);
            if node.level > level {
                node.level = level;
                pending.extend(node.shape.parts());
            }
            next = pending.pop();
        }
    }

    /// Gives the type's new level.
    fn generalise(&mut self, of: Type) -> u32 {
        let Node { shape, level, .. } = *self.node(of);
        if level <= self.level || level == GENERIC {
            return level;
        }
        self.node(of).level = GENERIC;
        let levels = shape.parts().map(|part| descend(|| self.generalise(part)));
        let level = levels.max().unwrap_or(GENERIC);
        self.node(of).level = level;
        level
    }

    fn copy(&mut self, of: Type, copies: &mut HashMap<Type, Type>) -> Type {
        let Node { shape, level, parent: original } = *self.node(of);
        if level != GENERIC {
            return original;
        }
        *copies.entry(original).or_insert_with(|| self.push(shape, self.level))
    }
}
