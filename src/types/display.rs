//! Types as text.

use hashbrown::HashMap;

use super::graph::{Graph, Shape, Type};
use super::system::System;

/// Names variables in order of first appearance, across all the types that it shows.
pub(super) struct Display<'g> {
    graph: &'g Graph,
    system: &'static System,
    numbers: HashMap<Type, usize>,
}

enum Piece {
    Text(&'static str),
    Type(Type),
}

impl<'g> Display<'g> {
    pub fn new(graph: &'g Graph, system: &'static System) -> Self {
        Self { graph, system, numbers: HashMap::new() }
    }

    /// Stops as soon as the text is longer than `max_bytes`.
    pub fn show(&mut self, whole: Type, max_bytes: usize) -> String {
        let mut text = String::new();
        let mut pending = vec![Piece::Type(whole)];
        while text.len() <= max_bytes {
            match pending.pop() {
                Some(Piece::Text(piece)) => text.push_str(piece),
                Some(Piece::Type(part)) => self.open(part, &mut text, &mut pending),
                None => break,
            }
        }
        text
    }

    /// Writes the start of a type, and stacks the rest.
    fn open(&mut self, part: Type, text: &mut String, pending: &mut Vec<Piece>) {
        let (representative, shape) = self.graph.view(part);
        match shape {
            Shape::Tree => text.push('@'),
            Shape::Int => text.push_str("Int"),
            Shape::Bool => text.push_str(self.system.boolean),
            Shape::Unit => text.push_str("()"),
            Shape::Void => text.push('!'),
            Shape::Variable => self.variable(representative, text),
            Shape::List(element) => {
                text.push_str("List[");
                pending.extend([Piece::Text("]"), Piece::Type(element)]);
            }
            Shape::Function(argument, result)
                if let Some([before, between, after]) = self.system.function =>
            {
                text.push_str(before);
                pending.extend([Piece::Text(after), Piece::Type(result)]);
                pending.extend([Piece::Text(between), Piece::Type(argument)]);
            }
            Shape::Function(left, right)
            | Shape::Sum(left, right)
            | Shape::Product(left, right) => {
                let level = tightness(shape);
                let operand = |part, least| {
                    let is_enclosed = tightness(self.graph.view(part).1) < least;
                    let [open, close] = if is_enclosed { ["(", ")"] } else { ["", ""] };
                    [Piece::Text(close), Piece::Type(part), Piece::Text(open)]
                };
                pending.extend(operand(right, level));
                pending.push(Piece::Text([" -> ", " + ", " * "][level]));
                pending.extend(operand(left, level + 1));
            }
        }
    }

    /// `a` to `z`, then `a1` to `z1`, and so on.
    fn variable(&mut self, variable: Type, text: &mut String) {
        let next = self.numbers.len();
        let number = *self.numbers.entry(variable).or_insert(next);
        text.push_str(self.system.variable);
        text.push(char::from(b'a' + (number % 26) as u8));
        if number >= 26 {
            text.push_str(&(number / 26).to_string());
        }
    }
}

/// How tightly a type's sign binds. Each associates to the right.
fn tightness(shape: Shape) -> usize {
    match shape {
        Shape::Function(..) => 0,
        Shape::Sum(..) => 1,
        Shape::Product(..) => 2,
        _ => 3,
    }
}
