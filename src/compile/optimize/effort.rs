//! How hard to try, so that optimising a large program does not take longer than running it.

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Effort {
    /// The most rounds of the simplifier in a row.
    pub rounds: usize,
    /// The most times that specialising, raising and lifting take turns.
    pub turns: usize,
    /// The statements that inlining may copy: for each definition, and for each 100 of its terms.
    copies: [usize; 2],
}

impl Effort {
    pub const FULL: Self = Self { rounds: 6, turns: 3, copies: [2000, 400] };
    const LIGHT: Self = Self { rounds: 2, turns: 1, copies: [20, 25] };
    const LEAST: Self = Self { rounds: 1, turns: 0, copies: [20, 10] };

    /// For a program of so many terms. In the pure λ-calculus even data is a small function, so
    /// there the inliner finds far more to do, and for less gain.
    pub fn for_program(size: usize, is_pure: bool) -> Self {
        match size {
            300_000.. => Self::LEAST,
            3000.. if is_pure => Self::LEAST,
            50_000.. => Self::LIGHT,
            _ => Self::FULL,
        }
    }

    /// How many statements inlining may copy into a definition of this size.
    pub fn allowance(self, size: usize) -> usize {
        self.copies[0] + self.copies[1] * size / 100
    }
}
