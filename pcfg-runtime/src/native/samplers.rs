//! The pieces of a `prob!` program: one for each `.sample()`. They need no cells.

use std::cell::RefCell;
use std::panic::resume_unwind;

use pcfg_ir::{CellId, PieceId, ViewId};

use super::draws::Ended;
use super::pieces::{Input, Layout, Output, Pieces, fits};
use super::{ArgumentKey, Holding, Native, Panic, Signature, Type};
use crate::error::Fault;
use crate::expansion::model::quiet::{panic_of, quietly};
use crate::instance::{Data, Instance, Shape};

pub(crate) type SamplerFn = Box<dyn Fn(&[Data]) -> Data + Send + Sync>;

pub struct Sampler {
    signature: Signature,
    /// For the values that it keeps, if those can be compared.
    key: Option<ArgumentKey>,
    draw: SamplerFn,
}

impl Sampler {
    /// `operands` is a tuple.
    pub(crate) fn new(
        operands: &Shape,
        result: Shape,
        key: Option<ArgumentKey>,
        draw: SamplerFn,
    ) -> Self {
        let operands = if let Shape::Tuple(parts) = operands { &parts[..] } else { &[] };
        let output = Output { shape: result, cell: None, is_natural: false, elements_of: None };
        let inputs = operands.iter().cloned().map(Input::Operand).collect();
        Self { signature: Signature { inputs, outputs: vec![output] }, key, draw }
    }
}

pub(crate) struct Samplers {
    signatures: Vec<Signature>,
    /// Equal for two programs from one place whose samplers draw alike.
    pub keys: Option<Vec<ArgumentKey>>,
    draws: Vec<SamplerFn>,
}

impl Samplers {
    pub fn new(samplers: Vec<Sampler>) -> Self {
        let keys = samplers.iter().map(|sampler| sampler.key.clone()).collect();
        let (signatures, draws) =
            samplers.into_iter().map(|sampler| (sampler.signature, sampler.draw)).unzip();
        Self { signatures, keys, draws }
    }

    /// Shows `evaluate` the instance with these as its pieces.
    pub fn open<A>(&self, source: Instance, evaluate: impl FnOnce(Instance) -> A) -> A {
        // The result is the program's own value, with no Rust type to keep to.
        let layout = &Layout { result: Some(Type::Opaque), ..Layout::default() };
        let (signatures, texts) = (&self.signatures, &RefCell::default());
        evaluate(Instance {
            pieces: Some(Pieces { native: self, signatures, layout, texts }),
            ..source
        })
    }

    /// Draws within the random run that this thread is making.
    pub fn draw(&self, piece: PieceId, operands: &[Data]) -> Result<Data, Fault> {
        operands.iter().find_map(Data::unusable).map_or(Ok(()), Err)?;
        let value = self.draws[piece.index()](operands);
        let shape = &self.signatures[piece.index()].outputs[0].shape;
        if fits(&value, shape) { Ok(value) } else { Err(Fault::Misfit(None)) }
    }
}

impl Native for Samplers {
    fn call(&self, piece: PieceId, inputs: &[Data], outputs: &mut Vec<Data>) -> Result<(), Panic> {
        match quietly(|| self.draws[piece.index()](inputs)) {
            Ok(value) => outputs.push(value),
            Err(payload) if payload.is::<Ended>() => resume_unwind(payload),
            Err(payload) => return Err(panic_of(&*payload)),
        }
        Ok(())
    }

    fn cell_type(&self, _: CellId) -> Type {
        Type::Opaque
    }

    fn view_type(&self, _: ViewId) -> Type {
        Type::Opaque
    }

    fn hold(&self, _: CellId, _: Holding) {}

    fn plain_value(&self, _: CellId, _: i64) -> Option<Data> {
        None
    }

    fn bytes(&self) -> usize {
        0
    }

    fn work(&self) -> u64 {
        0
    }
}
