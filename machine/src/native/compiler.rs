//! Cranelift, on this thread or on one of its own.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use hashbrown::HashMap;

use super::ledger::Bookkeeping;
use super::trampolines;
use super::translator::translate;
use crate::bytecode::{Code, Instruction, Live, Procedure, Seen};
use crate::heap::Ledger;
use crate::layout::Word;

/// What a frame takes of the processor's stack besides its own slots: the return address, the frame
/// pointer, and the arguments that no register is left for.
const FRAME_OVERHEAD: usize = 80;

/// Procedures of up to so many instructions share Cranelift's tables.
const SMALL: usize = 64;

pub(super) enum Job {
    /// The way into native code.
    Entry,
    /// The way out, for more free slots.
    Refill,
    Procedure(Subject),
}

/// A copy of all that compiling a procedure needs.
pub(super) struct Subject {
    pub procedure: Procedure,
    pub start: usize,
    pub instructions: Vec<Instruction>,
    pub liveness: Vec<Live>,
    pub registers: usize,
    pub is_thunk: bool,
    /// For each instruction, the cases to make code for. Any other bails out.
    pub cases: Vec<Seen>,
    /// How many parameters it has, and each procedure that it calls.
    pub parameters: HashMap<Procedure, usize>,
    /// Those of them that will have machine code by the time that it has.
    pub compiled: Vec<Procedure>,
    pub bookkeeping: Option<Box<Bookkeeping>>,
}

impl Subject {
    pub fn of(
        code: &Code,
        procedure: Procedure,
        cases: &[Seen],
        requests: &[u8],
        ledger: Option<&Ledger>,
    ) -> Self {
        let (summary, addresses) = (&code.summaries[procedure.index()], code.addresses(procedure));
        let instructions = code.instructions()[addresses.clone()].to_vec();
        let mut liveness = vec![Live::default(); instructions.len()];
        Live::scan(&instructions, addresses.start, |index, live| liveness[index].clone_from(live));
        let called = instructions.iter().filter_map(Instruction::procedure).chain([procedure]);
        Self {
            procedure,
            start: addresses.start,
            compiled: called.clone().filter(|it| requests[it.index()] > 0).collect(),
            parameters: called
                .map(|it| (it, code.summaries[it.index()].parameters.into()))
                .collect(),
            instructions,
            liveness,
            registers: summary.registers.into(),
            is_thunk: summary.is_thunk,
            cases: cases[addresses].to_vec(),
            bookkeeping: ledger.map(|ledger| Bookkeeping::of(ledger, code, procedure).into()),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Role {
    Entry,
    Refill,
    Procedure(Procedure),
}

/// Machine code that can run at any address.
pub(super) struct Compiled {
    pub role: Role,
    pub bytes: Vec<u8>,
    /// The most that a call takes of the processor's stack, and of the machine's.
    pub frame_bytes: usize,
    pub frame_words: usize,
    pub time: Duration,
}

/// What all the code of one machine has in common.
#[derive(Clone, Copy)]
pub(super) struct Target {
    /// The address of the context.
    pub context: usize,
    /// False, then true.
    pub truth: [Word; 2],
    /// That of the system.
    pub convention: CallConv,
    /// Whether pointers may have versions, which addresses must leave out.
    pub has_versions: bool,
}

struct Backend {
    target: Target,
    /// `None` if Cranelift lacks this processor.
    isa: Option<OwnedTargetIsa>,
    context: cranelift_codegen::Context,
}

impl Backend {
    fn new(target: Target) -> Self {
        let isa = Self::host();
        let convention = isa.as_ref().map_or(target.convention, |isa| isa.default_call_conv());
        Self {
            target: Target { convention, ..target },
            isa,
            context: cranelift_codegen::Context::new(),
        }
    }

    fn host() -> Option<OwnedTargetIsa> {
        let mut flags = settings::builder();
        flags.set("opt_level", "speed").ok()?;
        flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).ok()?;
        flags.set("unwind_info", "false").ok()?;
        flags.enable("enable_pinned_reg").ok()?;
        // A frame may be larger than a page, and Windows grows a stack only a page at a time.
        flags.enable("enable_probestack").ok()?;
        flags.set("probestack_strategy", "inline").ok()?;
        // Cranelift's tail calls need frame pointers.
        flags.enable("preserve_frame_pointers").ok()?;
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        // These are the processors on which it can pin a register.
        matches!(isa.name(), "x64" | "aarch64").then_some(isa)
    }

    fn compile(&mut self, job: &Job) -> Option<Compiled> {
        let (started, isa) = (Instant::now(), &**self.isa.as_ref()?);
        // A context that is used again keeps the largest tables that each of its passes ever needed.
        let mut own = None;
        let context = match job {
            Job::Procedure(it) if it.instructions.len() > SMALL => {
                own.insert(cranelift_codegen::Context::new())
            }
            _ => &mut self.context,
        };
        context.clear();
        let function = &mut context.func;
        let (role, registers) = match job {
            Job::Entry => {
                trampolines::entry(function, self.target);
                (Role::Entry, 0)
            }
            Job::Refill => {
                trampolines::refill(function, self.target);
                (Role::Refill, 0)
            }
            Job::Procedure(subject) => {
                translate(function, subject, self.target);
                (Role::Procedure(subject.procedure), subject.registers)
            }
        };
        let compiled = context.compile(isa, &mut ControlPlane::default());
        debug_assert!(compiled.is_ok(), "{:?}", compiled.err());
        let buffer = &compiled.ok().filter(|it| it.buffer.relocs().is_empty())?.buffer;
        let slots = buffer.frame_layout()?.frame_to_fp_offset as usize;
        let frame_bytes = FRAME_OVERHEAD + if let Role::Procedure(_) = role { slots } else { 0 };
        // The frame word, and an update's two words.
        let frame_words = registers + 3;
        Some(Compiled {
            role,
            bytes: buffer.data().to_vec(),
            frame_bytes,
            frame_words,
            time: started.elapsed(),
        })
    }
}

enum Worker {
    Here(Box<Backend>, Sender<Option<Compiled>>),
    /// The thread ends when it finds either channel closed.
    Elsewhere(Sender<Job>),
}

/// Jobs finish in the order in which they are submitted.
pub(super) struct Compiler {
    worker: Worker,
    results: Receiver<Option<Compiled>>,
}

impl Compiler {
    pub fn new(context: usize, truth: [Word; 2], has_versions: bool, waits: bool) -> Self {
        let target = Target { context, truth, convention: CallConv::SystemV, has_versions };
        let (done, results) = channel();
        let elsewhere = if waits { None } else { Self::spawn(target, done.clone()) };
        let worker =
            elsewhere.unwrap_or_else(|| Worker::Here(Box::new(Backend::new(target)), done));
        Self { worker, results }
    }

    fn spawn(target: Target, done: Sender<Option<Compiled>>) -> Option<Worker> {
        // With one processor, a thread would only take turns with the run.
        std::thread::available_parallelism().ok().filter(|count| count.get() > 1)?;
        let (submit, jobs) = channel();
        let work = move || {
            let mut backend = Backend::new(target);
            _ = jobs.iter().try_for_each(|job| done.send(backend.compile(&job)));
        };
        std::thread::Builder::new().name("skink-compile".into()).spawn(work).ok()?;
        Some(Worker::Elsewhere(submit))
    }

    pub fn submit(&mut self, job: Job) {
        match &mut self.worker {
            Worker::Here(backend, done) => _ = done.send(backend.compile(&job)),
            Worker::Elsewhere(submit) => _ = submit.send(job),
        }
    }

    /// The results that are ready. `None` is a job that failed.
    pub fn finished(&self) -> impl Iterator<Item = Option<Compiled>> {
        self.results.try_iter()
    }
}
