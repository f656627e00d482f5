//! Chains of pairs, such as the record `a @ b @ c @ d`, and of captures. A long one becomes a row.

use hashbrown::HashSet;
use skink_machine::bytecode::Instruction::{Build, Row};
use skink_machine::bytecode::{ROW_WIDTH, Register};
use skink_machine::{Site, Tag, Word};

use super::Emitter;
use super::body::Body;
use crate::compile::optimize::form::{Atom, Block, Statement, Value, Variable};

impl Emitter<'_, '_> {
    /// Code that meets both rows and nodes is slower than code that meets either. So pairs make a row
    /// only if some code reads as far down, and they are likely a record rather than part of a list.
    fn is_record(&self, fields: &[Atom]) -> bool {
        let nil = Atom::Constant(Word::NIL);
        let is_short_list = matches!(*fields, [first, second, last] if last == nil && first != nil && second != nil);
        fields.len() <= self.optimizer.deepest_tail + 1 && !is_short_list
    }

    /// Notes the pairs of a block that are only the tails of its other pairs.
    pub(super) fn find_tails(&self, block: &Block, code: &mut Body) {
        let mut pairs = HashSet::new();
        for statement in &block.statements {
            if let Statement::Let { variable, value: Value::Pair([_, tail]), .. } = *statement
                && !self.occurrences.ghosts.contains(&variable)
                && self.has_rows
            {
                let is_only_use =
                    |&it: &Variable| pairs.contains(&it) && self.occurrences.is_used_once(it);
                code.tails.extend(tail.variable().filter(is_only_use).map(|it| (it, Vec::new())));
                pairs.insert(variable);
            }
        }
    }

    /// Builds a pair, or leaves that to the pair that it is the tail of.
    pub(super) fn pair(
        &self,
        variable: Variable,
        [head, tail]: [Atom; 2],
        site: Site,
        code: &mut Body,
    ) {
        let rest =
            tail.variable().and_then(|it| code.tails.remove(&it)).unwrap_or_else(|| vec![tail]);
        let fields = [vec![head], rest].concat();
        match code.tails.get_mut(&variable) {
            Some(waiting) if fields.len() < ROW_WIDTH => *waiting = fields,
            _ => {
                code.tails.remove(&variable);
                let is_record = self.is_record(&fields);
                let fields: Vec<_> = fields.into_iter().map(|it| code.operand(it, site)).collect();
                let to = code.register(variable);
                self.chain(to, &fields, (Tag::Pair, is_record), site, code);
            }
        }
    }

    /// Builds the chain of two or more fields, with rows if it is a record. Its nodes have the tag.
    pub(super) fn chain(
        &self,
        to: Register,
        fields: &[Register],
        (tag, is_record): (Tag, bool),
        site: Site,
        code: &mut Body,
    ) {
        let (mut rest, mut heads) = (fields[fields.len() - 1], &fields[..fields.len() - 1]);
        // A thunk can become a pair in place, but only an indirection to a row.
        let fewest = if self.optimizer.supply.passes_values { 3 } else { 4 };
        while !heads.is_empty() {
            let is_row = self.has_rows && is_record && heads.len() + 1 >= fewest;
            let own;
            (heads, own) =
                heads.split_at(heads.len().saturating_sub(if is_row { ROW_WIDTH - 1 } else { 1 }));
            let to = if heads.is_empty() { to } else { code.temporary() };
            let row = Row { to, fields: own.iter().copied().chain([rest]).collect() };
            code.push(
                if is_row { row } else { Build { to, fields: [own[0], rest], header: tag.into() } },
                site,
            );
            rest = to;
        }
    }
}
