//! Join points: where branches meet again, and how to spare them that.
//!
//! What follows a join moves to the jump, if there is only one or it is tiny. If it starts by testing
//! or unpacking what a jump has just built, only that start is copied to each jump, where it cancels
//! (*case of case*).

use std::rc::Rc;

use skink_machine::Site;

use super::{Output, Simplifier, Then};
use crate::compile::optimize::form::{
    Argument, Atom, Block, End, If, Label, Statement, Test, Variable,
};

/// What follows a join of the input.
#[derive(Clone, Copy)]
pub(super) struct Rest<'i, 'a> {
    pub parameters: &'i [Variable],
    pub statements: &'i [Statement<'a>],
    pub end: &'i End<'a>,
}

impl Rest<'_, '_> {
    fn position(&self, atom: Atom) -> Option<usize> {
        self.parameters.iter().position(|&parameter| atom == parameter.into())
    }

    fn is_tiny(&self) -> bool {
        self.statements.is_empty()
            && match self.end {
                End::Return(Atom::Constant(_), _) | End::Jump(..) | End::Fail(_) => true,
                End::Return(..) | End::Call(_) => self.position(self.end.operands()[0]).is_some(),
                End::If(_) => false,
            }
    }
}

/// A label of the output.
#[derive(Clone, Copy)]
pub(super) struct Exit {
    label: Label,
    /// The argument whose two fields are passed as well, and where it is taken apart.
    unpacked: Option<(usize, Site)>,
}

/// What becomes of a jump to a label of the input.
#[derive(Clone)]
pub(super) enum Destination<'i, 'a> {
    Jump(Exit),
    /// It tests this argument, and jumps to one of two labels.
    Test(usize, &'i If<'a>, [Exit; 2]),
    /// It is replaced by what follows the join.
    Inline(Rest<'i, 'a>, Rc<[Argument]>, Option<Label>),
}

impl<'i, 'a> Simplifier<'i, 'a> {
    pub(super) fn jump(&mut self, label: Label, arguments: Vec<Atom>) -> End<'a> {
        *self.jumps.entry(label).or_default() += 1;
        End::Jump(label, arguments)
    }

    /// The value of a computation that is not in tail position.
    pub(super) fn nested(
        &mut self,
        like: Variable,
        out: &mut Output<'a>,
        compute: impl FnOnce(&mut Self, Then, &mut Output<'a>) -> End<'a>,
    ) -> Atom {
        let (label, start) = (self.program.supply.like(like), out.statements.len());
        let end = compute(self, Then { arguments: &[], label: Some(label) }, out);
        let jumps = self.jumps.remove(&label);
        if let (End::Jump(target, result), Some(1)) = (&end, jumps)
            && *target == label
        {
            return result[0];
        }
        let result = self.program.supply.like(like);
        self.close_join(label, vec![result], start, end, out);
        result.into()
    }

    /// Puts a join around the statements from `start` on. Those before the first branch stay outside,
    /// where the code after the join can use what they have learnt.
    fn close_join(
        &mut self,
        label: Label,
        parameters: Vec<Variable>,
        start: usize,
        end: End<'a>,
        out: &mut Output<'a>,
    ) {
        let inner = out.joins.partition_point(|&(place, _)| place < start);
        let (place, mark) =
            out.joins.get(inner).copied().unwrap_or((out.statements.len(), self.mark()));
        self.forget_since(mark);
        let body = Block { statements: out.statements.split_off(place), end };
        out.statements.push(Statement::Join { label, parameters, body });
        out.joins.truncate(inner);
        out.joins.push((place, mark));
    }

    /// Gives the block's end, if the rest of it has been dealt with too.
    pub(super) fn join(
        &mut self,
        label: Label,
        body: &'i Block<'a>,
        rest: Rest<'i, 'a>,
        then: Then,
        out: &mut Output<'a>,
    ) -> Option<End<'a>> {
        let jumps = self.occurrences.jumps.get(&label);
        let cancels = jumps.is_some_and(|it| it.passes_known_value);
        if jumps.is_some_and(|it| it.count <= 1) || rest.is_tiny() {
            self.has_changed = true;
            self.destinations
                .bind(label, Destination::Inline(rest, then.arguments.into(), then.label));
            return Some(self.run(&body.statements, &body.end, then, out));
        }
        if let ([], End::If(choice), true) = (rest.statements, rest.end, cancels)
            && let Some(tested) = rest.position(choice.operand)
        {
            let unpacked = [None, (choice.test == Test::Nil).then_some((tested, choice.site))];
            let exits =
                unpacked.map(|unpacked| Exit { label: self.program.supply.like(label), unpacked });
            self.destinations.bind(label, Destination::Test(tested, choice, exits));
            self.has_changed = true;
            let start = out.statements.len();
            let mut end = self.run(&body.statements, &body.end, then, out);
            for (exit, branch) in exits.into_iter().zip(&choice.branches) {
                if self.arrive(exit, rest, start, &mut end, out) {
                    end = self.run(&branch.statements, &branch.end, then, out);
                }
            }
            return Some(end);
        }
        let unpacked = match rest.statements.first() {
            Some(&Statement::Unpack { pair, site, .. }) if cancels => {
                rest.position(pair).map(|it| (it, site))
            }
            _ => None,
        };
        let exit = Exit { label: self.program.supply.like(label), unpacked };
        self.destinations.bind(label, Destination::Jump(exit));
        let start = out.statements.len();
        let mut end = self.run(&body.statements, &body.end, then, out);
        (!self.arrive(exit, rest, start, &mut end, out)).then_some(end)
    }

    /// Closes the join of an exit and binds its parameters, if anything jumps there.
    fn arrive(
        &mut self,
        exit: Exit,
        rest: Rest,
        start: usize,
        end: &mut End<'a>,
        out: &mut Output<'a>,
    ) -> bool {
        if self.jumps.remove(&exit.label).is_none() {
            return false;
        }
        let mut parameters: Vec<_> = rest.parameters.iter().map(|&it| self.rebind(it)).collect();
        let unpacked = exit.unpacked.map(|(index, _)| {
            (
                parameters[index],
                [(); 2].map(|()| self.program.supply.passed(parameters[index].source)),
            )
        });
        parameters.extend(unpacked.iter().flat_map(|&(_, fields)| fields));
        let end = std::mem::replace(end, End::Fail(Site::default()));
        self.close_join(exit.label, parameters, start, end, out);
        if let Some((pair, fields)) = unpacked {
            self.learn_fields(pair.into(), fields.map(Atom::from));
        }
        true
    }

    pub(super) fn follow_jump(
        &mut self,
        label: Label,
        arguments: Vec<Atom>,
        out: &mut Output<'a>,
    ) -> End<'a> {
        match self.destinations.get(label).expect("a jump is inside its join").clone() {
            Destination::Jump(exit) => self.leave(exit, arguments, out),
            Destination::Test(tested, choice, exits) => self.choose(
                choice.test,
                arguments[tested],
                choice.site,
                out,
                |this, branch, out| {
                    let arguments = arguments.iter().map(|&it| this.resolve(it)).collect();
                    this.leave(exits[branch], arguments, out)
                },
            ),
            Destination::Inline(rest, pending, label) => {
                rest.parameters.iter().zip(arguments).for_each(|(&it, to)| self.rename(it, to));
                self.run(rest.statements, rest.end, Then { arguments: &pending, label }, out)
            }
        }
    }

    fn leave(&mut self, exit: Exit, mut arguments: Vec<Atom>, out: &mut Output<'a>) -> End<'a> {
        if let Some((index, site)) = exit.unpacked {
            let fields = self.unpack(arguments[index], true, site, out);
            arguments.extend(fields);
        }
        self.jump(exit.label, arguments)
    }
}
