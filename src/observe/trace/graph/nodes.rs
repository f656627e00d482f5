//! Gives each node of the heap a number for the trace, and writes a piece of graph as a term.

use hashbrown::{HashMap, HashSet};
use lasso::Key;
use skink_machine::{LambdaId, Machine, Node, Op, Tag, Word};

use crate::compile::Sources;
use crate::diagnostic::shorten;
use crate::syntax::{Kind, Name, descend};

/// How many nodes of a graph its term spells out. The rest go by their numbers.
const TERM_NODES: usize = 14;
const LABEL_CHARS: usize = 16;
/// A longer integer would take long to put into decimal.
const MOST_DIGIT_BYTES: usize = 1024;

/// The machine reuses a slot once it is swept. A number is never reused.
#[derive(Default)]
pub(super) struct Numbering {
    numbers: HashMap<Word, u32>,
    last: u32,
    names: HashMap<Word, String>,
    labels: HashMap<LambdaId, String>,
    /// For each slot that a collection has freed, the last node that it was freed of.
    pub vacated: HashMap<usize, u32>,
}

impl Numbering {
    /// The highest number so far.
    pub fn last(&self) -> u32 {
        self.last
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn contains(&self, node: Word) -> bool {
        self.numbers.contains_key(&node)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Word, u32)> {
        self.numbers.iter().map(|(&node, &number)| (node, number))
    }

    /// Drops the nodes that a collection has just freed, and gives their numbers.
    pub fn forget_freed(&mut self, machine: &Machine) -> Vec<u32> {
        let live: HashSet<Word> = machine.heap.survivors().map(|(node, _)| node).collect();
        self.names.retain(|node, _| live.contains(node));
        let freed = self.numbers.extract_if(|node, _| !live.contains(node));
        let vacate = |(node, number): (Word, u32)| {
            self.vacated.extend(node.slot().map(|slot| (slot, number)));
            number
        };
        let mut freed: Vec<u32> = freed.map(vacate).collect();
        freed.sort_unstable();
        freed
    }

    /// Names the nodes of the program's definitions, and its lambdas. The second `λx` is `λx₂`.
    pub fn name_definitions(&mut self, machine: &Machine, sources: &Sources) {
        let mut counts = HashMap::<Name, u32>::new();
        for id in sources.lambda_ids() {
            let written = Some(sources.lambda(id))
                .filter(|it| it.as_function().is_some_and(|it| !it.is_delay));
            let term = written.and_then(|it| sources.origin(it.site));
            let Some(Kind::Lambda(binder, _)) = term.map(|it| it.term.kind) else { continue };
            let count = counts.entry(binder.name).and_modify(|it| *it += 1).or_insert(1);
            let number = if *count > 1 { count.to_string() } else { String::new() };
            let subscript =
                number.chars().filter_map(|it| char::from_u32('₀' as u32 + it.to_digit(10)?));
            let name = shorten(&sources.store.spelling(binder.name), LABEL_CHARS);
            self.labels.insert(id, format!("λ{name}{}", String::from_iter(subscript)));
        }
        for definition in sources.definitions() {
            let node = machine.heap.resolve(machine.program.definition(definition));
            if let (Some(_), Some(name)) = (node.slot(), sources.definition_name(definition)) {
                self.names.insert(node, shorten(&name, LABEL_CHARS));
            }
        }
    }
}

/// The heap, as the trace sees it.
pub(super) struct Nodes<'n, 'a> {
    pub machine: &'n Machine,
    pub sources: &'n Sources<'a>,
    pub numbering: &'n mut Numbering,
}

impl Nodes<'_, '_> {
    /// A node's number. The new nodes that it leads to are numbered with it.
    pub fn number(&mut self, node: Word) -> u32 {
        let mut pending = vec![node];
        while let Some(next) = pending.pop() {
            if let Some(node) =
                self.machine.heap.node(next).filter(|_| !self.numbering.contains(next))
            {
                self.numbering.last += 1;
                self.numbering.numbers.insert(next, self.numbering.last);
                pending.extend(fields(&node).rev());
            }
        }
        self.numbering.numbers.get(&node).copied().unwrap_or(0)
    }

    /// The name of the definition that a node is.
    pub fn name(&self, node: Word) -> Option<&str> {
        self.numbering.names.get(&node).map(String::as_str)
    }

    /// An integer, an atom, a variable or a lambda. A lambda goes by its name, or else by its first binder.
    pub fn leaf(&self, word: Word) -> Option<String> {
        if let Some(lambda) = self.machine.heap.node_of(word, Tag::Lambda) {
            return Some(self.name(word).map_or_else(|| self.binder(&lambda), str::to_owned));
        }
        let text = match word.as_atom() {
            None if self.machine.heap.node_of(word, Tag::Variable).is_some() => self
                .sources
                .store
                .spelling(Name::try_from_usize(self.machine.heap.as_variable(word)?.0 as usize)?),
            Some(atom) => self.machine.program.atom_name(atom),
            None if self.machine.heap.digit_bytes(word) > MOST_DIGIT_BYTES => "(huge)".into(),
            None => self.machine.heap.as_integer(word)?.to_string(),
        };
        Some(shorten(&text, LABEL_CHARS))
    }

    /// The one combinator that a lambda is, or else `λx`, or `λ_` for an expression passed by name.
    pub fn binder(&self, lambda: &Node) -> String {
        let combinator =
            lambda.left().as_atom().filter(|it| it.op().arity() > 0 || it.op() == Op::Route);
        let label = lambda.lambda().and_then(|id| self.numbering.labels.get(&id)).cloned();
        combinator
            .map(|it| self.machine.program.atom_name(it))
            .or(label)
            .unwrap_or_else(|| "λ_".into())
    }

    /// A redex as a term. Its root must not have been overwritten yet.
    pub fn redex(&mut self, root: Word, head: Word, arguments: &[Word]) -> String {
        let mut parts = vec![head];
        parts.extend(arguments);
        Term::new(self, root, &parts).parts(&parts, " ")
    }

    /// What a node now holds, as a term.
    pub fn contents(&mut self, root: Word) -> String {
        let Some(node) = self.machine.heap.node(root) else { return String::new() };
        let parts: Vec<_> = fields(&node).collect();
        let mut term = Term::new(self, root, &parts);
        match node.tag() {
            Tag::Indirection => term.reference(node.left()),
            _ => term.body(&node),
        }
    }
}

/// The fields of a node that are part of the graph.
pub(super) fn fields(node: &Node) -> impl DoubleEndedIterator<Item = Word> + use<> {
    let count = match node.tag() {
        Tag::Big | Tag::Variable => 0,
        Tag::Indirection | Tag::Delayed | Tag::Lambda => 1,
        _ => 2,
    };
    [node.left(), node.right()].into_iter().take(count)
}

/// Writes the top of a graph. A node met twice is `#4:(…)` the first time, and then `#4`.
struct Term<'t, 'n, 'a> {
    nodes: &'t mut Nodes<'n, 'a>,
    /// The nodes still to spell out, and how often each is met.
    uses: HashMap<Word, u32>,
}

impl<'t, 'n, 'a> Term<'t, 'n, 'a> {
    fn new(nodes: &'t mut Nodes<'n, 'a>, root: Word, parts: &[Word]) -> Self {
        let mut uses = HashMap::new();
        let mut queue = std::collections::VecDeque::from(parts.to_vec());
        while let Some(word) = queue.pop_front() {
            let word = nodes.machine.heap.resolve(word);
            if let Some(count) = uses.get_mut(&word) {
                *count += 1;
            } else if let Some(node) = nodes.machine.heap.node(word)
                && uses.len() < TERM_NODES
                && word != root
                && !matches!(node.tag(), Tag::Lambda | Tag::Big | Tag::Variable)
                && nodes.name(word).is_none()
            {
                uses.insert(word, 1);
                queue.extend(fields(&node));
            }
        }
        Self { nodes, uses }
    }

    fn parts(&mut self, parts: &[Word], separator: &str) -> String {
        let parts = parts
            .iter()
            .enumerate()
            .map(|(index, &part)| self.part(part, index > 0 && separator == " ", false));
        parts.collect::<Vec<_>>().join(separator)
    }

    /// The target of an indirection, with its number.
    fn reference(&mut self, word: Word) -> String {
        self.part(word, false, true)
    }

    fn part(&mut self, word: Word, is_argument: bool, is_labelled: bool) -> String {
        let word = self.nodes.machine.heap.resolve(word);
        let (Some(uses), Some(node)) =
            (self.uses.remove(&word), self.nodes.machine.heap.node(word))
        else {
            let known = self.nodes.leaf(word).or_else(|| self.nodes.name(word).map(str::to_owned));
            return known.unwrap_or_else(|| format!("#{}", self.nodes.number(word)));
        };
        let is_labelled = is_labelled || uses > 1;
        let mut text = descend(|| self.body(&node));
        if (is_argument || is_labelled) && !matches!(node.tag(), Tag::Pair | Tag::Delayed) {
            text = format!("({text})");
        }
        if is_labelled { format!("#{}:{text}", self.nodes.number(word)) } else { text }
    }

    fn body(&mut self, node: &Node) -> String {
        let parts: Vec<_> = fields(node).collect();
        match node.tag() {
            Tag::Pair | Tag::Delayed => format!("⟨{}⟩", self.parts(&parts, ", ")),
            Tag::Plain => format!("box {}", self.parts(&parts, " ")),
            _ => self.parts(&parts, " "),
        }
    }
}
