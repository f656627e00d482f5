//! How hard to try, so that optimising a large program does not take longer than running it.

use hashbrown::{HashMap, HashSet};
use skink_machine::Definition;

use crate::compile::core::{Expr, Form};
use crate::compile::literals::is_data;

#[derive(Clone, Copy, Default)]
pub(super) struct Effort {
    /// The most rounds of the simplifier in a row.
    pub rounds: usize,
    /// The most times that specialising, raising and lifting take turns.
    pub turns: usize,
    /// The most functions that fusing may make.
    pub fusions: usize,
    /// The statements that inlining may copy: for each definition, and for each 100 of its terms.
    copies: [usize; 2],
}

impl Effort {
    pub const FULL: Self = Self { rounds: 6, turns: 3, fusions: 64, copies: [2000, 400] };
    const LIGHT: Self = Self { rounds: 2, turns: 1, fusions: 0, copies: [20, 25] };
    const LEAST: Self = Self { rounds: 1, turns: 0, fusions: 0, copies: [20, 10] };

    /// The effort for each definition. The smallest are served first, and those that `roots` cannot
    /// reach last, so a definition gets no less for what is larger or unused.
    pub fn share<'a>(
        definitions: &[(Definition, &'a Expr<'a>)],
        roots: &[Definition],
        is_pure: bool,
    ) -> HashMap<Definition, Self> {
        let code: HashMap<_, _> = definitions.iter().copied().collect();
        let (mut reached, mut pending) =
            (HashSet::<_>::from_iter(roots.iter().copied()), roots.to_vec());
        while let Some(definition) = pending.pop() {
            for expr in code.get(&definition).into_iter().flat_map(|it| it.descendants()) {
                if let Form::Global(other) = expr.form {
                    pending.extend(reached.insert(other).then_some(other));
                }
            }
        }
        let code = definitions.iter().filter(|(_, it)| !is_data(it));
        let mut queue: Vec<_> = code
            .map(|&(it, expr)| (!reached.contains(&it), expr.descendants().count(), it))
            .collect();
        queue.sort_unstable();
        let mut total = 0;
        let serve = |(is_unused, size, definition)| {
            total += size;
            let effort = Self::within(total, is_pure);
            (definition, if is_unused { Self { fusions: 0, ..effort } } else { effort })
        };
        queue.into_iter().map(serve).collect()
    }

    /// `size` counts the terms of a definition and of all that were served before it. In the pure
    /// λ-calculus even data is a small function, so the inliner finds far more to do, for less gain.
    fn within(size: usize, is_pure: bool) -> Self {
        match size {
            300_000.. => Self::LEAST,
            3000.. if is_pure => Self::LEAST,
            50_000.. => Self::LIGHT,
            _ => Self::FULL,
        }
    }

    /// Whether there is time for the last passes too.
    pub fn is_full(self) -> bool {
        self.rounds == Self::FULL.rounds
    }

    /// How many statements inlining may copy into a definition of this size.
    pub fn allowance(self, size: usize) -> usize {
        self.copies[0] + self.copies[1] * size / 100
    }
}
