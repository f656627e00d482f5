//! The two pieces of machine code that stand between Rust's calling convention and native code's.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    AbiParam, Block, Function, InstBuilder, MemFlagsData, Signature, Value,
};
use cranelift_codegen::isa::CallConv;

use super::compiler::Target;
use super::context::field;
use crate::bytecode::MAX_ARGUMENTS;

pub(super) fn signature(convention: CallConv, parameters: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature { params: words(parameters), returns: words(results), call_conv: convention }
}

/// A procedure is passed the thunk that waits for it, or else 0, and then its registers.
pub(super) fn procedure_signature(parameters: usize) -> Signature {
    signature(CallConv::Tail, 1 + parameters, 1)
}

/// Accesses never fault. A node's fields need not be aligned to their size.
pub(super) fn flags() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

pub(super) fn new_block(cursor: &mut FuncCursor, parameters: usize) -> (Block, Vec<Value>) {
    let block = cursor.func.dfg.make_block();
    (block, (0..parameters).map(|_| cursor.func.dfg.append_block_param(block, I64)).collect())
}

/// Starts a function's first block, and gives its parameters.
pub(super) fn begin(function: &mut Function, signature: Signature) -> (FuncCursor<'_>, Vec<Value>) {
    let count = signature.params.len();
    function.signature = signature;
    let mut cursor = FuncCursor::new(function);
    let (block, parameters) = new_block(&mut cursor, count);
    cursor.insert_block(block);
    (cursor, parameters)
}

/// `entry(code, thunk, arguments, count)` puts the fuel in its register, and calls the code.
pub(super) fn entry(function: &mut Function, target: Target) {
    let (mut cursor, parameters) = begin(function, signature(target.convention, 4, 1));
    let [code, thunk, arguments, count] = parameters[..] else { unreachable!("there are four") };
    let (saved, context) =
        (cursor.ins().get_pinned_reg(I64), cursor.ins().iconst(I64, target.context as i64));
    let fuel = cursor.ins().load(I64, flags(), context, field!(fuel));
    cursor.ins().set_pinned_reg(fuel);
    let ((done, result), mut passed) = (new_block(&mut cursor, 1), vec![thunk]);
    for parameters in 0..=MAX_ARGUMENTS {
        let [call, more] = [(); 2].map(|()| new_block(&mut cursor, 0).0);
        let expected = cursor.ins().iconst(I64, parameters as i64);
        let is_all = cursor.ins().icmp(IntCC::Equal, count, expected);
        cursor.ins().brif(is_all, call, &[], more, &[]);
        cursor.insert_block(call);
        let signature = cursor.func.import_signature(procedure_signature(parameters));
        let call = cursor.ins().call_indirect(signature, code, &passed);
        let value = cursor.func.dfg.first_result(call);
        cursor.ins().jump(done, &[value.into()]);
        cursor.insert_block(more);
        passed.push(cursor.ins().load(I64, flags(), arguments, 8 * parameters as i32));
    }
    // No procedure has more parameters, so this is never reached.
    cursor.ins().jump(done, &[count.into()]);
    cursor.insert_block(done);
    let fuel = cursor.ins().get_pinned_reg(I64);
    cursor.ins().store(flags(), fuel, context, field!(fuel));
    cursor.ins().set_pinned_reg(saved);
    cursor.ins().return_(&result);
}

/// Calls the context's helper, and saves every register, so that its callers need save none.
pub(super) fn refill(function: &mut Function, target: Target) {
    let (mut cursor, _) = begin(function, signature(CallConv::PreserveAll, 0, 0));
    let context = cursor.ins().iconst(I64, target.context as i64);
    let helper = cursor.ins().load(I64, flags(), context, field!(helper));
    let signature = cursor.func.import_signature(signature(target.convention, 1, 0));
    cursor.ins().call_indirect(signature, helper, &[context]);
    cursor.ins().return_(&[]);
}
