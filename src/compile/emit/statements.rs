//! The instructions of each statement and each end.

use skink_machine::bytecode::Instruction::{self, *};
use skink_machine::bytecode::{Address, Register, Rejected, Right};
use skink_machine::{Op, Site, Tag};

use super::Emitter;
use super::body::Body;
use crate::compile::optimize::form::{
    self, Atom, Block, End, Function, If, Statement, Test, Value, Variable,
};
use crate::syntax::descend;

impl<'a> Emitter<'_, 'a> {
    pub(super) fn block(&mut self, block: &Block<'a>, code: &mut Body) -> Result<(), Rejected> {
        descend(|| {
            self.find_tails(block, code);
            let is_memo =
                |it: &Statement| matches!(it, Statement::Let { value: Value::Memo(_), .. });
            for run in block.statements.split_inclusive(is_memo) {
                match run.split_last() {
                    Some((
                        &Statement::Let { variable, value: Value::Memo(ref operands), site },
                        before,
                    )) => self.memo(variable, operands, before, site, code)?,
                    _ => self.statements(run, code)?,
                }
            }
            self.end(&block.end, code)
        })
    }

    fn statements(
        &mut self,
        statements: &[Statement<'a>],
        code: &mut Body,
    ) -> Result<(), Rejected> {
        statements.iter().try_for_each(|statement| self.statement(statement, code))
    }

    /// A look-up, after some statements. The last few may only build its result, and wait for a miss.
    fn memo(
        &mut self,
        variable: Variable,
        operands: &[Atom],
        before: &[Statement<'a>],
        site: Site,
        code: &mut Body,
    ) -> Result<(), Rejected> {
        let (&result, key) = operands.split_last().expect("there is a result");
        let mut parts: Vec<_> = result.variable().into_iter().collect();
        let is_part = |statement: &&Statement| {
            let is_only_for_it = |it| parts.contains(&it) && self.occurrences.is_used_once(it);
            let is_part = statement.is_allocation() && statement.bound().all(is_only_for_it);
            parts.extend(statement.operands().iter().filter_map(|it| it.variable()));
            is_part
        };
        let (always, on_miss) =
            before.split_at(before.len() - before.iter().rev().take_while(is_part).count());
        self.statements(always, code)?;
        let key: Vec<_> = key.iter().map(|&it| self.resolved(it, site, code)).collect();
        let (to, missing, target) = (code.register(variable), code.label(), code.label());
        code.recall(&key, to, missing, site);
        code.push(Jump { target }, site);
        code.place(missing);
        self.statements(on_miss, code)?;
        code.copy(to, result, site);
        code.memorize(&key, to, site);
        code.place(target);
        Ok(())
    }

    fn statement(&mut self, statement: &Statement<'a>, code: &mut Body) -> Result<(), Rejected> {
        let is_recursive = matches!(statement, Statement::Functions { is_recursive: true, .. });
        if let Some(ghost) =
            statement.bound().find(|it| !is_recursive && self.occurrences.ghosts.contains(it))
        {
            return self.ghost(ghost, statement);
        }
        match *statement {
            Statement::Let { variable, ref value, site } => self.value(variable, value, site, code),
            // The test that found the pair has read its fields.
            Statement::Unpack { fields, .. } if code.existing(fields[0]).is_some() => {}
            Statement::Unpack { fields, pair, may_fail, site } => {
                let (pair, to) = (code.operand(pair, site), fields.map(|it| code.register(it)));
                code.push_evaluating(
                    if may_fail {
                        Unpack { to, pair, otherwise: 0 }
                    } else {
                        Fields { to, from: pair }
                    },
                    site,
                );
            }
            Statement::Functions { ref members, .. } => {
                let done = match &members[..] {
                    [(variable, thunk)] if thunk.is_speculative => {
                        Some(speculate(*variable, thunk, code))
                    }
                    _ => None,
                };
                self.functions(members, code)?;
                done.into_iter().for_each(|label| code.place(label));
            }
            Statement::Join { label, ref parameters, ref body } => {
                let join = (code.label(), parameters.iter().map(|&it| code.register(it)).collect());
                let target = join.0;
                code.joins.insert(label, join);
                self.block(body, code)?;
                code.place(target);
            }
        }
        Ok(())
    }

    fn value(&mut self, variable: Variable, value: &Value, site: Site, code: &mut Body) {
        if let Value::Evaluate(operand) = *value {
            let register = code.operand(operand, site);
            code.assign(variable, register);
            return code.push(Evaluate { register }, site);
        }
        let to = code.register(variable);
        let instruction = match *value {
            Value::Evaluate(_) | Value::Memo(_) => unreachable!("it has been emitted"),
            Value::Operate(Op::Unbox, [Atom::Constant(label), boxed]) => {
                let from = self.resolved(boxed, site, code);
                return code.unbox(to, label, from, site);
            }
            Value::Operate(Op::Box, fields) => Build {
                to,
                fields: fields.map(|it| code.operand(it, site)),
                header: Tag::Plain.into(),
            },
            Value::Operate(op, operands) => operation(op, to, operands, 0, site, code),
            Value::Call(ref call) => return self.call(call, Some(to), code),
            Value::Select(field, pair) => return self.select(to, field, pair, site, code),
            Value::Undelay(delayed) => {
                Fields { to: [to, code.temporary()], from: code.operand(delayed, site) }
            }
            Value::Pair(fields) => return self.pair(variable, fields, site, code),
            Value::Delay(function) => {
                Build { to, fields: [code.operand(function, site); 2], header: Tag::Delayed.into() }
            }
        };
        code.push_evaluating(instruction, site);
    }

    /// Calls a known function directly, and applies the result to any arguments that are left.
    fn call(&mut self, call: &form::Call, result: Option<Register>, code: &mut Body) {
        let known = match call.function() {
            Atom::Variable(closure) => self.closures.get(&closure),
            Atom::Global(definition) => self.entries.get(&definition),
            Atom::Constant(_) => None,
        };
        let known = known.copied().filter(|&(_, arity)| match self.has_variants() {
            true => arity == call.sites.len(),
            false => arity <= call.sites.len(),
        });
        let registers = |atoms: &[Atom], code: &mut Body| -> Vec<_> {
            atoms.iter().map(|&it| code.operand(it, call.site())).collect()
        };
        let (first, rest) = call.arguments().split_at(known.map_or(0, |(_, arity)| arity));
        let direct = known.map(|(procedure, arity)| {
            let mut given = registers(first, code);
            given.extend(call.function().variable().map(|closure| code.register(closure)));
            let to = if rest.is_empty() { result } else { Some(code.temporary()) };
            code.call(procedure, &given, to, call.sites[arity - 1]);
            to.unwrap_or_default()
        });
        let given = registers(rest, code);
        let function = direct.unwrap_or_else(|| code.operand(call.function(), call.site()));
        code.apply(function, (&given, &call.sites[first.len()..]), result, call.site());
    }

    fn end(&mut self, end: &End<'a>, code: &mut Body) -> Result<(), Rejected> {
        match *end {
            End::Return(Atom::Constant(value), site) => code.push(ReturnConstant { value }, site),
            End::Return(result, site) => {
                let from = code.operand(result, site);
                match self.optimizer.is_value(result) {
                    true => code.return_value(from, site),
                    false => code.push(Return { from }, site),
                }
            }
            End::Call(ref call) => self.call(call, None, code),
            End::If(ref choice) => {
                let target = code.label();
                self.test(choice, target, code);
                self.block(&choice.branches[0], code)?;
                code.place(target);
                self.block(&choice.branches[1], code)?;
            }
            End::Jump(label, ref arguments) => {
                let (target, parameters) = code.joins[&label].clone();
                for (&argument, to) in arguments.iter().zip(parameters) {
                    if !self.only_use(argument, code).is_some_and(|from| code.redirect(from, to)) {
                        code.copy(to, argument, Site::default());
                    }
                }
                code.push(Jump { target }, Site::default());
            }
            End::Fail(site) => code.push(Fail, site),
        }
        Ok(())
    }

    /// The register of a value, for an instruction that does not evaluate it. Code that was not
    /// optimised may have passed an indirection, where only values are passed.
    fn resolved(&self, value: Atom, site: Site, code: &mut Body) -> Register {
        let register = code.operand(value, site);
        if self.optimizer.supply.passes_values {
            code.push_evaluating(Evaluate { register }, site);
        }
        register
    }

    /// The register of a variable that nothing else needs.
    fn only_use(&self, atom: Atom, code: &Body) -> Option<Register> {
        code.existing(atom.variable().filter(|&it| self.occurrences.is_used_once(it))?)
    }

    /// Jumps unless the first branch is to be taken.
    fn test(&mut self, choice: &If<'a>, target: Address, code: &mut Body) {
        let (operand, site) = (code.operand(choice.operand, choice.site), choice.site);
        let instruction = match choice.test {
            Test::Delayed => UnlessTag { tag: Tag::Delayed, register: operand, target },
            Test::Arity(arity) => UnlessArity { function: operand, arity, target },
            Test::Nil => {
                let fields =
                    choice.branches[1].statements.iter().find_map(|statement| match *statement {
                        Statement::Unpack { fields, pair, .. } if pair == choice.operand => {
                            Some(fields)
                        }
                        _ => None,
                    });
                let to = match fields {
                    Some(fields) => fields.map(|it| code.register(it)),
                    None => [code.temporary(); 2],
                };
                UnlessNil { to, list: operand, target }
            }
            Test::Truth => {
                let (result, mut branch) = (self.only_use(choice.operand, code), None);
                let compared = code.pop_if(|last| {
                    branch = result.and_then(|result| last.as_branch(result, target));
                    branch.is_some()
                });
                if let (Some(branch), Some((_, site))) = (branch, compared) {
                    return code.push(branch, site);
                }
                UnlessTrue { condition: operand, target }
            }
        };
        code.push_evaluating(instruction, site);
    }
}

fn operation(
    op: Op,
    to: Register,
    operands: [Atom; 2],
    otherwise: Address,
    site: Site,
    code: &mut Body,
) -> Instruction {
    let small =
        |atom| if let Atom::Constant(word) = atom { word.as_small().map(|_| word) } else { None };
    let (op, [left, right]) = match op.mirrored().filter(|_| small(operands[0]).is_some()) {
        Some(mirrored) => (mirrored, [operands[1], operands[0]]),
        None => (op, operands),
    };
    let left = code.operand(left, site);
    let right =
        small(right).map_or_else(|| Right::Register(code.operand(right, site)), Right::Small);
    Instruction::operation(op, to, left, right, otherwise)
}

/// Tries a cheap thunk's body. If that works it jumps to the label given back, past the thunk's building.
fn speculate(variable: Variable, thunk: &Function, code: &mut Body) -> Address {
    let (to, otherwise, done) = (code.register(variable), code.label(), code.label());
    for statement in &thunk.body.statements {
        match *statement {
            Statement::Let { variable, value: Value::Operate(op, operands), site } => {
                let instruction =
                    operation(op, code.register(variable), operands, otherwise, site, code);
                code.push(instruction, site);
            }
            Statement::Unpack { fields, pair, site, .. } => {
                let (pair, to) = (code.operand(pair, site), fields.map(|it| code.register(it)));
                code.push(Unpack { to, pair, otherwise }, site);
            }
            // The instruction that uses the value finds out whether it is there.
            Statement::Let { variable, value: Value::Evaluate(operand), site } => {
                let register = code.operand(operand, site);
                code.assign(variable, register);
            }
            _ => unreachable!("nothing else is cheap"),
        }
    }
    let result = thunk.body.end.operands()[0];
    if !result
        .variable()
        .and_then(|it| code.existing(it))
        .is_some_and(|from| code.redirect(from, to))
    {
        code.copy(to, result, thunk.site);
    }
    code.push(Jump { target: done }, thunk.site);
    code.place(otherwise);
    done
}
