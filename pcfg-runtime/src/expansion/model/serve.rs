//! Shows a model's cells and pieces to the runtime.

use std::cell::Cell;
use std::panic::resume_unwind;

use pcfg_ir::{CellId, PieceId, ViewId};

use super::quiet::{panic_of, quietly};
use crate::instance::Data;
use crate::native::draws::Ended;
use crate::native::{Holding, Native, Panic, Type};

const WORK_PER_CALL: usize = 100;
const WORK_PER_PANIC: usize = 5000;
const WORK_PER_WORD: usize = 8;
const WORK_PER_FRACTION: usize = 300;

/// A cell, with its type forgotten.
pub trait AnyCell {
    fn describe(&self) -> Type;
    fn hold(&self, holding: Holding);
    fn plain_value(&self, handle: usize) -> Option<Data>;
    fn bytes(&self) -> usize;
}

/// One run of a piece: the inputs that it has yet to read, and its outputs so far.
pub struct Call<'a> {
    inputs: std::slice::Iter<'a, Data>,
    outputs: &'a mut Vec<Data>,
    work: usize,
}

impl<'a> Call<'a> {
    pub fn give(&mut self, output: Data) {
        self.spend(conversion_work(&output));
        self.outputs.push(output);
    }

    pub(super) fn next_input(&mut self) -> &'a Data {
        let input = self.inputs.next().expect("a piece is given each input that it reads");
        self.spend(conversion_work(input));
        input
    }

    pub(super) fn next_handle(&mut self) -> usize {
        match *self.next_input() {
            Data::Int(handle) => handle as usize,
            ref other => unreachable!("{other} stands where a handle should"),
        }
    }

    pub(super) fn spend(&mut self, work: usize) {
        self.work = self.work.saturating_add(work);
    }
}

fn conversion_work(data: &Data) -> usize {
    match data {
        Data::Int(_) | Data::Bool(_) | Data::Opaque(_) | Data::Unusable(_) => WORK_PER_WORD,
        Data::Fraction(_) => WORK_PER_FRACTION,
        Data::Array(parts) if parts.floats().is_some() => WORK_PER_WORD * (1 + parts.len()),
        Data::Tuple(parts) | Data::Array(parts) => {
            WORK_PER_WORD + parts.iter().map(conversion_work).sum::<usize>()
        }
    }
}

type Piece<'a> = &'a dyn Fn(&mut Call<'_>);

/// The runtime, waiting for a model's cells and pieces. They live on the stack of its caller.
pub struct Serve<'a>(pub(super) &'a mut dyn FnMut(&dyn Native));

impl Serve<'_> {
    pub fn run(self, cells: &[&dyn AnyCell], views: &[Type], pieces: &[Piece<'_>]) {
        (self.0)(&Opened { cells, views, pieces, work: Cell::new(0) });
    }
}

struct Opened<'a> {
    cells: &'a [&'a dyn AnyCell],
    views: &'a [Type],
    pieces: &'a [Piece<'a>],
    work: Cell<u64>,
}

impl Opened<'_> {
    fn spend(&self, work: usize) {
        self.work.set(self.work.get().saturating_add(work as u64));
    }
}

impl Native for Opened<'_> {
    fn cell_type(&self, cell: CellId) -> Type {
        self.cells[cell.index()].describe()
    }

    fn view_type(&self, view: ViewId) -> Type {
        self.views[view.index()].clone()
    }

    fn hold(&self, cell: CellId, holding: Holding) {
        self.cells[cell.index()].hold(holding);
    }

    fn call(&self, piece: PieceId, inputs: &[Data], outputs: &mut Vec<Data>) -> Result<(), Panic> {
        let earlier_outputs = outputs.len();
        let mut call = Call { inputs: inputs.iter(), outputs, work: WORK_PER_CALL };
        let result = quietly(|| self.pieces[piece.index()](&mut call));
        self.spend(call.work);
        let Err(payload) = result else { return Ok(()) };
        self.spend(WORK_PER_PANIC);
        outputs.truncate(earlier_outputs);
        if payload.is::<Ended>() {
            resume_unwind(payload);
        }
        Err(panic_of(&*payload))
    }

    fn plain_value(&self, cell: CellId, handle: i64) -> Option<Data> {
        self.cells[cell.index()].plain_value(handle.try_into().ok()?)
    }

    fn bytes(&self) -> usize {
        self.cells.iter().map(|cell| cell.bytes()).sum()
    }

    fn work(&self) -> u64 {
        self.work.get()
    }
}
