//! A type as an annotation, so that a later check can assume it without seeing its term.

use hashbrown::HashMap;

use super::graph::{Graph, Shape, Type};
use crate::syntax::{Annotation, Name, Store, descend};

/// The most parts that an annotation may have. A type can be exponentially larger than its graph.
const MOST_PARTS: usize = 1000;

/// `None` if the type is too large.
pub(super) fn annotation<'a>(
    store: &'a Store<'a>,
    graph: &Graph,
    whole: Type,
) -> Option<&'a Annotation<'a>> {
    Summary { store, graph, variables: HashMap::new(), allowance: MOST_PARTS }.of(whole)
}

struct Summary<'g, 'a> {
    store: &'a Store<'a>,
    graph: &'g Graph,
    variables: HashMap<Type, Name>,
    allowance: usize,
}

impl<'a> Summary<'_, 'a> {
    fn of(&mut self, part: Type) -> Option<&'a Annotation<'a>> {
        self.allowance = self.allowance.checked_sub(1)?;
        let (representative, shape) = self.graph.view(part);
        let annotation = match shape {
            Shape::Tree => Annotation::Tree,
            Shape::Int => Annotation::Int,
            Shape::Bool => Annotation::Bool,
            Shape::Unit => Annotation::Unit,
            Shape::Void => Annotation::Void,
            Shape::Product(a, b) => {
                descend(|| Some(Annotation::Product(self.of(a)?, self.of(b)?)))?
            }
            Shape::Sum(a, b) => descend(|| Some(Annotation::Sum(self.of(a)?, self.of(b)?)))?,
            Shape::Variable => {
                let unused = self.store.name(&format!("t{}", self.variables.len()));
                Annotation::Variable(*self.variables.entry(representative).or_insert(unused))
            }
            Shape::List(element) => Annotation::List(descend(|| self.of(element))?),
            Shape::Function(argument, result) => {
                descend(|| Some(Annotation::Function(self.of(argument)?, self.of(result)?)))?
            }
        };
        Some(self.store.annotation(annotation))
    }
}
