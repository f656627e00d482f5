//! Closures and thunks: their code, their captures, and the instructions that build them.
//!
//! A node has two fields. With more captures than that, its second field leads to a chain of
//! further nodes or rows. A ghost is not built at all: whoever mentions it captures what it is made of.

use std::rc::Rc;

use skink_machine::bytecode::Instruction::{self, *};
use skink_machine::bytecode::{Assembly, Procedure, Register, Rejected};
use skink_machine::{Header, Site, Tag, Word};

use super::body::Body;
use super::{Emitter, header_of};
use crate::compile::optimize::form::{Atom, Field, Function, Statement, Value, Variable};
use crate::compile::sources::{Description, Ghost};

impl<'a> Emitter<'_, 'a> {
    /// Emits a function's code, and gives its captures. `itself` is the variable that it is bound to.
    pub(super) fn procedure(
        &mut self,
        procedure: Procedure,
        function: &Function<'a>,
        itself: Option<Variable>,
    ) -> Result<Vec<Variable>, Rejected> {
        let mut code = Body::default();
        let itself = itself.filter(|_| !function.is_thunk());
        let mut parameters: Vec<_> =
            function.parameters.iter().map(|&it| code.register(it)).collect();
        self.block(&function.body, &mut code)?;

        let described = function.described().filter(|atom| atom.variable().is_none());
        let leaves =
            self.leaves_of(function.captures.iter().map(|&it| it.into()).chain(described))?;
        code.mentions.extend(leaves.iter().filter_map(|it| it.global()));
        let mut captures: Vec<_> = leaves.iter().filter_map(|it| it.variable()).collect();
        captures.retain(|&it| Some(it) != itself);
        // Those that are only there to be printed go last, where the code need not look.
        captures.sort_by_key(|&it| code.existing(it).is_none());

        let mut prologue = unpack_captures(&captures, &mut code);
        match (prologue.first_mut(), itself) {
            (Some(&mut Fields { to, .. }), _) if function.is_thunk() => {
                parameters = to.into();
                prologue.remove(0);
            }
            (None, _) if function.is_thunk() => {
                parameters = vec![code.temporary(), code.temporary()]
            }
            (Some(Fields { from, .. }), _) => {
                *from = itself.map_or(*from, |it| code.register(it));
                parameters.push(*from);
            }
            (_, Some(itself)) => parameters.push(code.register(itself)),
            _ if function.descriptor.is_some() || self.has_variants() => {
                parameters.push(code.temporary())
            }
            _ => {}
        }
        let index = procedure.index() - self.first.index();
        let name = |it: &Variable| skink_machine::Variable(it.source.map_or(0, |local| local.0));
        self.assemblies[index] = Assembly {
            arity: function.parameters.len(),
            is_thunk: function.is_thunk(),
            mentions: code.mentions,
            captures: captures.iter().map(name).collect(),
            ..code.assembler.finish(&parameters, prologue, function.site)?
        };
        let (descriptor, site) = (function.descriptor.clone(), function.site);
        self.descriptions[index] = Description {
            descriptor,
            site,
            captures: captures.clone(),
            itself,
            ..Description::default()
        };
        Ok(captures)
    }

    /// Some atoms, with each ghost replaced by what it is made of.
    fn leaves_of(&mut self, atoms: impl Iterator<Item = Atom>) -> Result<Vec<Atom>, Rejected> {
        let (mut leaves, mut seen) = (Vec::new(), hashbrown::HashSet::new());
        for atom in atoms {
            let inner = atom.variable().and_then(|it| self.leaves.get(&it));
            let inner = inner.map_or(std::slice::from_ref(&atom), |inner| inner);
            self.effort = self.effort.checked_sub(inner.len()).ok_or(Rejected::TooLarge)?;
            leaves.extend(inner.iter().filter(|&&leaf| seen.insert(leaf)));
        }
        Ok(leaves)
    }

    /// Notes how to build a ghost, for whoever prints it.
    pub(super) fn ghost(
        &mut self,
        variable: Variable,
        statement: &Statement<'a>,
    ) -> Result<(), Rejected> {
        let (ghost, mentions) = match (statement, statement.members()) {
            (_, [(_, function)]) => {
                let procedure = self.reserve();
                let captures = self.procedure(procedure, function, None)?;
                let mentions =
                    self.assemblies[procedure.index() - self.first.index()].mentions.clone();
                let fields = captures.into_iter().map(Atom::from).collect();
                (Ghost { header: header_of(function, procedure), fields }, mentions)
            }
            (Statement::Let { value, .. }, _) => {
                let tag = if let Value::Delay(_) = value { Tag::Delayed } else { Tag::Pair };
                (Ghost { header: tag.into(), fields: value.operands().into() }, Vec::new())
            }
            _ => unreachable!("a ghost is one node"),
        };
        let parts = ghost.fields.iter().copied().chain(mentions.into_iter().map(Atom::Global));
        let leaves = self.leaves_of(parts)?;
        self.leaves.insert(variable, leaves);
        self.sources.ghosts.insert(variable, ghost);
        Ok(())
    }

    pub(super) fn functions(
        &mut self,
        members: &[(Variable, Rc<Function<'a>>)],
        code: &mut Body,
    ) -> Result<(), Rejected> {
        let procedures: Vec<_> = members.iter().map(|_| self.reserve()).collect();
        let members = || members.iter().zip(procedures.iter().copied());
        for ((variable, function), procedure) in members().filter(|((_, it), _)| !it.is_thunk()) {
            self.closures.insert(*variable, (procedure, function.parameters.len()));
        }
        let mut nodes = Vec::new();
        for ((variable, function), procedure) in members() {
            let captures = self.procedure(procedure, function, Some(*variable))?;
            nodes.push((code.register(*variable), function, procedure, captures));
        }
        // A cycle's nodes are all built first, and only then given their captures.
        let is_cycle = nodes.len() > 1 || members().any(|((it, _), _)| nodes[0].3.contains(it));
        for &(to, function, procedure, ref captures) in &nodes {
            let fields =
                self.pack_captures(if is_cycle { &[] } else { captures }, function.site, code);
            code.push(Build { to, fields, header: header_of(function, procedure) }, function.site);
        }
        for &(node, function, _, ref captures) in nodes.iter().filter(|_| is_cycle) {
            let fields = self.pack_captures(captures, function.site, code);
            code.push(Fill { node, fields }, function.site);
        }
        Ok(())
    }

    /// A field of a pair that is already there, or else a thunk that the collector can resolve.
    pub(super) fn select(
        &mut self,
        to: Register,
        field: Field,
        pair: Atom,
        site: Site,
        code: &mut Body,
    ) {
        let procedure = self.reserve();
        let index = procedure.index() - self.first.index();
        let body =
            [Unpack { to: [0, 1], pair: 0, otherwise: 0 }, Return { from: field as Register }];
        self.assemblies[index] = Assembly { is_thunk: true, ..Assembly::of(2, body, site) };
        self.descriptions[index].site = site;

        let (pair, otherwise, done) = (code.operand(pair, site), code.label(), code.label());
        let mut fields = [code.temporary(); 2];
        fields[field as usize] = to;
        code.push(Unpack { to: fields, pair, otherwise }, site);
        code.push(Jump { target: done }, site);
        code.place(otherwise);
        let which = code.operand(Atom::Constant([Word::ZERO, Word::ONE][field as usize]), site);
        let header = Header::with_code(Tag::Selector, procedure);
        code.push(Build { to, fields: [pair, which], header }, site);
        code.place(done);
    }

    /// Builds the chain, if one is needed, and gives the registers of the first node's fields.
    fn pack_captures(&self, captures: &[Variable], site: Site, code: &mut Body) -> [Register; 2] {
        let registers: Vec<_> = captures.iter().map(|&it| code.register(it)).collect();
        match registers[..] {
            [] => [code.operand(Atom::Constant(Word::UNIT), site); 2],
            [only] => [only; 2],
            [first, second] => [first, second],
            [first, ref others @ ..] => {
                let rest = code.temporary();
                self.chain(rest, others, (Tag::Plain, true), site, code);
                [first, rest]
            }
        }
    }
}

/// The instructions that read a node and its chain, as far as the code uses the captures.
fn unpack_captures(captures: &[Variable], code: &mut Body) -> Vec<Instruction> {
    let used = captures.partition_point(|&it| code.existing(it).is_some());
    let (mut prologue, mut from) = (Vec::new(), code.temporary());
    for index in 0..used.min((captures.len().max(2)) - 1) {
        let is_last = index + 2 == captures.len();
        let rest = if is_last { code.register(captures[index + 1]) } else { code.temporary() };
        prologue.push(Fields { to: [code.register(captures[index]), rest], from });
        from = rest;
    }
    prologue
}
