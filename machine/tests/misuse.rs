//! Whatever safe code does to a machine, the worst outcome is a panic.

#![forbid(unsafe_code)]

use skink_gc::Key;
use skink_machine::bytecode::{Assembly, Instruction, Procedure};
use skink_machine::{
    Direction, Fault, Header, Host, Machine, Node, Op, Route, Settings, Signature, Site, Tag, Word,
};

const SITE: Site = Site(1);

fn machine() -> Machine {
    Machine::new(
        Settings { booleans: false, is_pure: false, max_heap: 1 << 24, gc_stress: false },
        None,
    )
}

/// Does something to the machine at every poll.
struct Meddler(fn(&mut Machine));

impl Host for Meddler {
    fn poll(&mut self, machine: &mut Machine, _: bool) -> Result<u64, Fault> {
        self.0(machine);
        Ok(1)
    }

    fn alike(&mut self, _: &mut Machine, _: Word, _: Word) -> Result<bool, Fault> {
        Ok(false)
    }
}

/// `λx. x + x`
fn double(machine: &mut Machine) -> Word {
    let mut route = Route { primed: true, runs: Vec::new() };
    route.push(Direction::BOTH, 1);
    let parts = [Op::Add.at(SITE), Word::I, Word::I];
    let term =
        machine.program.whole_route(&mut machine.heap, &route, &parts, SITE, std::iter::empty());
    let signature = Signature { arity: 1, captures: 0, stepwise: false };
    machine.program.add_lambda(&mut machine.heap, term, signature, Default::default(), false, SITE)
}

fn call(machine: &mut Machine, function: Word, meddle: fn(&mut Machine)) -> Result<Word, Fault> {
    let call = machine.heap.apply_all(function, &[Word::ONE], SITE);
    machine.evaluate(call, &mut Meddler(meddle))
}

fn run(meddle: fn(&mut Machine)) {
    let mut machine = machine();
    let double = double(&mut machine);
    assert_eq!(call(&mut machine, double, meddle).ok(), Word::small(2));
}

#[test]
fn a_host_that_behaves() {
    run(|_| ());
}

#[test]
#[should_panic = "the host replaced the machine"]
fn a_host_that_replaces_the_machine() {
    run(|it| *it = machine());
}

#[test]
#[should_panic = "the host replaced the machine"]
fn a_host_that_replaces_the_program() {
    run(|it| it.program = machine().program);
}

#[test]
#[should_panic = "an evaluation is under way"]
fn a_host_that_empties_the_stack() {
    run(Machine::forget_peaks);
}

#[test]
#[should_panic = "an evaluation is under way"]
fn a_host_that_evaluates() {
    run(|it| _ = it.evaluate(Word::ONE, &mut Meddler(|_| ())));
}

#[test]
#[should_panic = "key"]
fn a_key_that_is_no_nodes() {
    machine().heap.node(Key::default().into());
}

/// Anyone can make a node, and its header says which code to run.
#[test]
#[should_panic = "index out of bounds"]
fn a_function_that_claims_code() {
    let mut machine = machine();
    let header = Header::with_code(Tag::Closure, Procedure(1 << 20));
    let forged = machine.heap.add(Node::new(header, Word::ONE, Word::ONE), SITE);
    _ = call(&mut machine, forged, |_| ());
}

#[test]
#[should_panic]
fn code_that_unwinds_what_is_no_node() {
    let mut machine = machine();
    let header = Header::with_code(Tag::Thunk, machine.program.code().next_procedure());
    let unwind = Instruction::Unwind { to: [1].into_iter().collect(), rest: 0, from: 0 };
    let code = Assembly::of(2, [unwind, Instruction::Return { from: 1 }], SITE);
    machine.program.install(vec![code]).unwrap();
    let thunk = machine.heap.add(Node::new(header, Word::small(1 << 60).unwrap(), Word::ONE), SITE);
    _ = machine.evaluate(thunk, &mut Meddler(|_| ()));
}
