//! The second tier: machine code for hot procedures, made by Cranelift.
//!
//! Native code keeps a procedure's registers in the processor's, and calls and returns on the
//! processor's stack. It has fast paths only. For anything else (a poll, a slow path, a callee that is
//! not compiled) it *bails out*: each native frame, on its way out, writes the bytecode frame that it
//! stands for, and the interpreter goes on from there. So the collector, the limits and the profiler
//! never see a native frame.
//!
//! An instruction is compiled for the cases that the interpreter has seen there, on the assumption that
//! it meets no others. If that proves wrong, its procedure is compiled again. `docs/native.md` has a picture.

mod allowance;
mod calls;
mod compiler;
mod context;
mod executable;
mod large_integers;
mod ledger;
mod nodes;
mod operations;
mod rows;
mod trampolines;
mod translator;

use self::allowance::Allowance;
use self::compiler::{Compiled, Compiler, Job, Subject};
use self::executable::Executable;
use crate::bytecode::{Code, Procedure, Seen, routines};
use crate::heap::{Activity, Heap};
use crate::layout::{Continuation, Frame, Node, Word};
use crate::program::Program;
use crate::thread::{Control, Thread};
use crate::tiering::{NativeCode, Tiering};

/// How many calls of a procedure that is being compiled come between two looks for its code.
const CALLS_BETWEEN_LOOKS: u32 = 256;
/// And how many steps at least. Installing takes two system calls, however many procedures are ready.
const STEPS_BETWEEN_LOOKS: u64 = 20_000;
/// A procedure with more instructions or registers than this stays bytecode.
const LARGEST: [usize; 2] = [4000, 250];

/// How many times a procedure is compiled with assumptions, before once more with none.
const MOST_GUESSES: u8 = 8;

#[derive(Default)]
pub(crate) struct Native {
    tiering: Tiering,
    allowance: Allowance,
    /// Started when the first procedure is hot.
    compiler: Option<Compiler>,
    executable: Executable,
    /// How many times each procedure has been sent to the compiler.
    requests: Vec<u8>,
    /// For each instruction, the cases that the latest request had code made for.
    cases: Vec<Seen>,
    has_versions: bool,
    /// How many jobs the compiler has yet to give back.
    awaited: usize,
    /// The step at which to look for them again.
    next_look: u64,
    pub made: NativeCode,
}

impl Native {
    /// Sends a procedure to the compiler, with what the interpreter has seen of it so far. Gives
    /// whether that could be afforded.
    #[cold]
    fn request(&mut self, program: &Program, heap: &Heap, procedure: Procedure) -> bool {
        let (code, truth, ledger) = (&program.code, program.truth, heap.ledger());
        self.requests.resize(code.entries.len(), 0);
        self.cases.resize(code.instructions().len(), Seen::ALL);
        if !self.allowance.take(code, procedure) {
            // Any code that it has goes on bailing out, but does not ask again.
            self.cases[code.addresses(procedure)].fill(Seen::ALL);
            return false;
        }
        let mut jobs = Vec::new();
        let compiler = self.compiler.get_or_insert_with(|| {
            let force = Subject::of(code, routines::FORCE, &self.cases, &self.requests, ledger);
            self.requests[routines::FORCE.index()] += 1;
            jobs.extend([Job::Entry, Job::Refill, Job::Procedure(force)]);
            self.executable.prepare(truth);
            Compiler::new(
                self.executable.context_address(),
                truth,
                self.has_versions,
                self.tiering.waits,
            )
        });
        let requests = &mut self.requests[procedure.index()];
        let may_guess = self.tiering.calls > 0 && *requests < MOST_GUESSES;
        *requests = requests.saturating_add(1);
        // Where no pair has been seen yet, expect the kinds that the procedure has seen elsewhere.
        let notes = &code.notes[code.addresses(procedure)];
        let meets_rows = notes.iter().any(|it| it.seen.get().has_any(Seen::ANY_ROW));
        let any_pair = match meets_rows || (code.has_rows && !may_guess) {
            true => Seen::NODE | Seen::ANY_ROW,
            false => Seen::NODE,
        };
        for (note, cases) in notes.iter().zip(&mut self.cases[code.addresses(procedure)]) {
            *cases = match note.seen.get() {
                seen if !may_guess => seen | any_pair | Seen::MISS,
                seen if seen.has_any(any_pair) => seen,
                seen => seen | any_pair,
            };
        }
        jobs.push(Job::Procedure(Subject::of(
            code,
            procedure,
            &self.cases,
            &self.requests,
            ledger,
        )));
        self.awaited += jobs.len();
        let submit = || jobs.into_iter().for_each(|job| compiler.submit(job));
        match ledger {
            Some(ledger) => ledger.beacon().during(Activity::Compiler, submit),
            None => submit(),
        }
        true
    }

    /// Installs the code that is ready. It fails without a compiler or executable memory.
    #[inline(always)]
    pub fn install_finished(&mut self, code: &Code, steps: u64) -> Option<()> {
        if self.awaited == 0 || (steps < self.next_look && !self.tiering.waits) {
            return Some(());
        }
        self.next_look = steps + STEPS_BETWEEN_LOOKS;
        self.install(code)
    }

    #[inline(never)]
    fn install(&mut self, code: &Code) -> Option<()> {
        let finished: Vec<Compiled> = self.compiler.as_ref()?.finished().collect::<Option<_>>()?;
        self.awaited -= finished.len();
        for (compiled, addresses) in finished.iter().zip(self.executable.install(&finished)?) {
            self.made.time += compiled.time;
            if let compiler::Role::Procedure(procedure) = compiled.role {
                code.entries[procedure.index()].countdown.set(0);
                self.made.pieces.push((procedure, addresses));
            }
        }
        Some(())
    }

    /// Asks for a hot procedure's code, if it is time to. Gives the calls to wait for it.
    fn warm(&mut self, program: &Program, heap: &Heap, procedure: Procedure, steps: u64) -> u32 {
        let summary = &program.code.summaries[procedure.index()];
        if summary.length as usize > LARGEST[0] || usize::from(summary.registers) > LARGEST[1] {
            return u32::MAX;
        }
        if steps < self.tiering.steps {
            return self.tiering.calls.max(1);
        }
        let is_requested = self.requests.get(procedure.index()).is_some_and(|&count| count > 0);
        if is_requested || self.request(program, heap, procedure) {
            CALLS_BETWEEN_LOOKS
        } else {
            u32::MAX
        }
    }

    pub fn new(tiering: Tiering, max_heap: usize, has_versions: bool) -> Option<Box<Self>> {
        let is_usable = skink_gc::Heap::<Node>::has_plain_layout();
        is_usable.then(|| {
            Box::new(Self {
                tiering,
                has_versions,
                allowance: Allowance::new(max_heap),
                ..Self::default()
            })
        })
    }

    /// Goes on with a procedure that is about to start, and whose countdown has ended.
    #[inline(always)]
    pub fn run_hot(
        &mut self,
        procedure: Procedure,
        heap: &mut Heap,
        program: &Program,
        thread: &mut Thread,
    ) -> Control {
        let (control, code) = (self.run(procedure, heap, program, thread), &program.code);
        let entry = &code.entries[procedure.index()];
        match control {
            Some(Control::Execute(address)) => {
                let seen = code.notes[address].seen.get();
                if self.cases.get(address).is_some_and(|&cases| cases | seen != cases) {
                    self.request(program, heap, code.procedure_at(address));
                }
            }
            Some(_) => {}
            None if self.executable.has(procedure) => entry.countdown.set(1),
            None => entry.countdown.set(self.warm(program, heap, procedure, thread.steps())),
        }
        // A profile must poll at the same steps, whatever is compiled.
        if self.allowance.is_poll_due() && heap.ledger.is_none() {
            thread.poll_soon();
        }
        control.unwrap_or(Control::Execute(entry.address as usize))
    }

    /// Runs a procedure's machine code, if it has some and enough of the processor's stack is left.
    #[inline(always)]
    fn run(
        &mut self,
        procedure: Procedure,
        heap: &mut Heap,
        program: &Program,
        thread: &mut Thread,
    ) -> Option<Control> {
        let (code, Thread { stack, spilled, fuel, .. }) = (&program.code, &mut *thread);
        let executable = Some(&mut self.executable).filter(|it| it.has(procedure))?;
        let allowed = executable.steps_that_fit().min(*fuel);
        if allowed == 0 {
            return None;
        }
        let parameters = usize::from(code.summaries[procedure.index()].parameters);
        let arguments = &stack.words[stack.base..][..parameters];
        // Native code carries the thunk that waits for it, in place of the frame.
        let thunk = stack.frame().is_update().then(|| stack.words[stack.base - 2]);
        let waiting = thunk.unwrap_or(Word::ZERO);
        let outcome =
            executable.run(procedure, (waiting, arguments), allowed, program, heap, spilled);
        *fuel -= outcome.steps;
        stack.base -= 2 * usize::from(thunk.is_some());
        let frames = match outcome.result {
            Ok(value) => return Some(thread.deliver(heap, value)),
            Err(frames) => frames,
        };
        let end = stack.base + frames.len();
        stack.reserve(end);
        stack.words[stack.base..end].copy_from_slice(frames);
        // The innermost frame is written like the others, but waits for nothing.
        let innermost = Frame(stack.words[end - 1]);
        stack.base = end - innermost.distance();
        let Continuation::Code { address, .. } = innermost.continuation() else {
            unreachable!("native code wrote it")
        };
        Some(Control::Execute(address))
    }
}
