//! What native code and the machine both read and write.

/// One of the heap's spaces, while native code allocates in it.
#[derive(Default)]
#[repr(C)]
pub(super) struct Lent {
    /// Where slot 0 would be, less what the low bits of a word add to an address. A refill can move it.
    pub slots: usize,
    /// The words of the free slots, from the next to the end.
    pub free: usize,
    pub free_end: usize,
}

/// Native code has this at a fixed address. Every field is a word or an address.
#[derive(Default)]
#[repr(C)]
pub(super) struct Context {
    pub nodes: Lent,
    pub rows: Lent,
    /// The end of the list of old nodes that have been overwritten.
    pub remembered: usize,
    /// The start of the frames that have bailed out. They grow downward.
    pub frames: usize,
    /// The table of each procedure's machine code, which has 0 for those that have none.
    pub entries: usize,
    /// The machine's own tables.
    pub arities: usize,
    pub appliers: usize,
    pub definitions: usize,
    pub cells: usize,
    pub spilled: usize,
    pub pending_sites: u64,
    /// For a ledger: its three tables, the sites of applications, and the offset of the last of those.
    pub site_by_slot: usize,
    pub allocated_by_site: usize,
    pub calls_by_site: usize,
    pub application_sites: usize,
    pub last_pending_site: usize,
    pub last_site: u32,
    /// Two pieces of machine code.
    pub force: usize,
    pub refill: usize,
    /// The function that `refill` calls, those of memo tables and large integers, and the heap that
    /// they are for.
    pub helper: usize,
    pub recall: usize,
    pub memorize: usize,
    pub operate: usize,
    pub heap: usize,
    /// The steps that are left, while native code is not running. It keeps them in a register.
    pub fuel: u64,
    /// False, then true.
    pub truth: [crate::layout::Word; 2],
}

/// What native code returns when it bails out. No graph is this word.
pub(super) const BAILED: i64 = -2;

/// A refill leaves at least so many free slots.
pub(super) const MOST_RESERVED: usize = 64;

/// The offset of a field of the context.
macro_rules! field {
    ($($name:ident).+) => {
        std::mem::offset_of!(crate::native::context::Context, $($name).+) as i32
    };
}
pub(super) use field;
