//! Definitions that are in no arena, on their way from one store to another.
//!
//! An arena frees nothing until it is dropped. So a REPL packs what it still needs, with only the
//! names and the texts that this mentions, and unpacks it into new arenas.

use std::vec::IntoIter;

use dashu_int::IBig;
use hashbrown::HashMap;

use super::{
    Annotation, Binary, Binder, Definition, Kind, Name, Source, Span, Store, Term, Unary, descend,
};
use crate::diagnostic::Result;

/// A node of a term, without its subterms.
enum Node {
    Var(Name),
    Int(IBig),
    Bool(bool),
    Nil,
    Lambda(PackedBinder),
    Apply,
    Let(PackedBinder),
    Fix,
    Group,
    If,
    Pair,
    Unit,
    Tuple,
    Match(super::Cases),
    Unary(Unary),
    Binary(Binary),
    Annotated,
}

/// A node of an annotation, likewise.
enum TypeNode {
    Tree,
    Int,
    Bool,
    Variable(Name),
    List,
    Function,
    Unit,
    Void,
    Product,
    Sum,
}

struct PackedBinder {
    name: Name,
    is_annotated: bool,
    is_strict: bool,
    is_memo: bool,
}

/// A definition that borrows from no arena.
pub(crate) struct PackedDefinition {
    binders: Vec<PackedBinder>,
    span: Span,
    /// Both in prefix order.
    nodes: Vec<(Node, Span)>,
    types: Vec<TypeNode>,
}

/// Packs definitions, and gathers the names and the texts that they need.
pub(crate) struct Packer<'p, 'a> {
    old_store: &'p Store<'a>,
    old_source: &'p Source,
    /// It has only names.
    pub store: Store<'static>,
    pub source: Source,
    names: HashMap<Name, Name>,
    /// For the old start of each text, its new one.
    starts: HashMap<usize, usize>,
    nodes: Vec<(Node, Span)>,
    types: Vec<TypeNode>,
}

impl<'p, 'a> Packer<'p, 'a> {
    /// The first text is always kept, and stays first.
    pub fn new(old_store: &'p Store<'a>, old_source: &'p Source) -> Result<Self> {
        let mut source = Source::new(&old_source.name, old_source.main_text())?;
        source.comment = old_source.comment;
        let (store, names, nodes, types) = Default::default();
        Ok(Self {
            old_store,
            old_source,
            store,
            source,
            names,
            starts: [(0, 0)].into(),
            nodes,
            types,
        })
    }

    pub fn definition(&mut self, definition: &Definition) -> Result<PackedDefinition> {
        let binders = definition.bindings.iter().map(|&(binder, _)| self.binder(binder)).collect();
        definition.bindings.iter().try_for_each(|(_, value)| self.term(value))?;
        let (nodes, types) = (std::mem::take(&mut self.nodes), std::mem::take(&mut self.types));
        Ok(PackedDefinition { binders, span: self.span(definition.span)?, nodes, types })
    }

    /// What a name is in the new store. Twins stay apart.
    pub fn name(&mut self, old: Name) -> Name {
        *self.names.entry(old).or_insert_with(|| {
            let spelling = self.old_store.spelling(old);
            let plain = self.store.name(&spelling);
            if self.old_store.name(&spelling) == old { plain } else { self.store.twin(plain) }
        })
    }

    fn span(&mut self, span: Span) -> Result<Span> {
        let old = self.old_source;
        let extent = old.extent_at(span.start as usize);
        if !self.starts.contains_key(&extent.start) {
            let (name, origin) =
                (old.name_at(span.start).into(), old.origin_at(extent.start).clone());
            let text = Source::with_origin(name, &old.text[extent.clone()], origin)?;
            self.starts.insert(extent.start, self.source.append(text)?);
        }
        let moved =
            |offset: u32| (offset as usize - extent.start + self.starts[&extent.start]) as u32;
        Ok(Span { start: moved(span.start), end: moved(span.end) })
    }

    fn term(&mut self, term: &Term) -> Result<()> {
        let node = match term.kind {
            Kind::Var(name) => Node::Var(self.name(name)),
            Kind::Int(value) => Node::Int(value.clone()),
            Kind::Bool(value) => Node::Bool(value),
            Kind::Nil => Node::Nil,
            Kind::Lambda(binder, _) => Node::Lambda(self.binder(binder)),
            Kind::Apply(..) => Node::Apply,
            Kind::Let(binder, ..) => Node::Let(self.binder(binder)),
            Kind::Fix(_) => Node::Fix,
            Kind::Group(_) => Node::Group,
            Kind::If(..) => Node::If,
            Kind::Pair(..) => Node::Pair,
            Kind::Unit => Node::Unit,
            Kind::Tuple(..) => Node::Tuple,
            Kind::Match(cases, ..) => Node::Match(cases),
            Kind::Unary(operator, _) => Node::Unary(operator),
            Kind::Binary(operator, ..) => Node::Binary(operator),
            Kind::Annotated(..) => Node::Annotated,
            Kind::Data(..) => unreachable!("an argument is no part of a definition"),
        };
        let span = self.span(term.span)?;
        self.nodes.push((node, span));
        term.children().try_for_each(|(_, child)| descend(|| self.term(child)))?;
        if let Kind::Annotated(_, annotation) = term.kind {
            self.annotation(annotation);
        }
        Ok(())
    }

    fn binder(&mut self, Binder { name, annotation, is_strict, is_memo }: Binder) -> PackedBinder {
        annotation.inspect(|it| self.annotation(it));
        PackedBinder {
            name: self.name(name),
            is_annotated: annotation.is_some(),
            is_strict,
            is_memo,
        }
    }

    fn annotation(&mut self, annotation: &Annotation) {
        let (node, parts) = match *annotation {
            Annotation::Tree => (TypeNode::Tree, [None; 2]),
            Annotation::Int => (TypeNode::Int, [None; 2]),
            Annotation::Bool => (TypeNode::Bool, [None; 2]),
            Annotation::Variable(name) => (TypeNode::Variable(self.name(name)), [None; 2]),
            Annotation::Unit => (TypeNode::Unit, [None; 2]),
            Annotation::Void => (TypeNode::Void, [None; 2]),
            Annotation::Product(a, b) => (TypeNode::Product, [Some(a), Some(b)]),
            Annotation::Sum(a, b) => (TypeNode::Sum, [Some(a), Some(b)]),
            Annotation::List(element) => (TypeNode::List, [Some(element), None]),
            Annotation::Function(from, to) => (TypeNode::Function, [Some(from), Some(to)]),
        };
        self.types.push(node);
        parts.into_iter().flatten().for_each(|part| descend(|| self.annotation(part)));
    }
}

impl PackedDefinition {
    /// The store must share the names of the [packer's](Packer::store).
    pub fn unpack<'a>(self, store: &'a Store<'a>) -> Definition<'a> {
        let mut rest =
            Unpacker { store, nodes: self.nodes.into_iter(), types: self.types.into_iter() };
        let binders: Vec<_> = self.binders.into_iter().map(|it| rest.binder(it)).collect();
        let bindings = binders.into_iter().map(|binder| (binder, rest.term())).collect();
        Definition { bindings, span: self.span }
    }
}

struct Unpacker<'a> {
    store: &'a Store<'a>,
    nodes: IntoIter<(Node, Span)>,
    types: IntoIter<TypeNode>,
}

impl<'a> Unpacker<'a> {
    fn term(&mut self) -> &'a Term<'a> {
        let (node, span) = self.nodes.next().expect("each subterm was packed");
        let kind = descend(|| match node {
            Node::Var(name) => Kind::Var(name),
            Node::Int(value) => Kind::Int(self.store.integer(value)),
            Node::Bool(value) => Kind::Bool(value),
            Node::Nil => Kind::Nil,
            Node::Lambda(binder) => Kind::Lambda(self.binder(binder), self.term()),
            Node::Apply => Kind::Apply(self.term(), self.term()),
            Node::Let(binder) => Kind::Let(self.binder(binder), self.term(), self.term()),
            Node::Fix => Kind::Fix(self.term()),
            Node::Group => Kind::Group(self.term()),
            Node::If => Kind::If(self.term(), self.term(), self.term()),
            Node::Pair => Kind::Pair(self.term(), self.term()),
            Node::Unit => Kind::Unit,
            Node::Tuple => Kind::Tuple(self.term(), self.term()),
            Node::Match(cases) => Kind::Match(cases, self.term(), self.term(), self.term()),
            Node::Unary(operator) => Kind::Unary(operator, self.term()),
            Node::Binary(operator) => Kind::Binary(operator, self.term(), self.term()),
            Node::Annotated => Kind::Annotated(self.term(), self.annotation()),
        });
        self.store.term(kind, span)
    }

    fn binder(
        &mut self,
        PackedBinder { name, is_annotated, is_strict, is_memo }: PackedBinder,
    ) -> Binder<'a> {
        Binder { name, annotation: is_annotated.then(|| self.annotation()), is_strict, is_memo }
    }

    fn annotation(&mut self) -> &'a Annotation<'a> {
        let annotation = descend(|| match self.types.next().expect("each part was packed") {
            TypeNode::Tree => Annotation::Tree,
            TypeNode::Int => Annotation::Int,
            TypeNode::Bool => Annotation::Bool,
            TypeNode::Variable(name) => Annotation::Variable(name),
            TypeNode::Unit => Annotation::Unit,
            TypeNode::Void => Annotation::Void,
            TypeNode::Product => Annotation::Product(self.annotation(), self.annotation()),
            TypeNode::Sum => Annotation::Sum(self.annotation(), self.annotation()),
            TypeNode::List => Annotation::List(self.annotation()),
            TypeNode::Function => Annotation::Function(self.annotation(), self.annotation()),
        });
        self.store.annotation(annotation)
    }
}
