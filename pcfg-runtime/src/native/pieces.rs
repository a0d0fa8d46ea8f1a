//! The open pieces of a model, with the shapes in which values cross to and from them.

use std::cell::RefCell;
use std::sync::Arc;

use pcfg_ir::{CellId, PieceId, VarId};

use super::{Native, Panic, Type};
use crate::error::{ErrorKind, Fault};
use crate::instance::{Data, Shape};

/// The most bytes of panic messages that one question keeps.
const MAX_MESSAGE_BYTES: usize = 1 << 22;

/// Where one input of a piece comes from.
#[derive(Clone, Debug)]
pub enum Input {
    /// The next operand.
    Operand(Shape),
    /// A constant, which takes no operand.
    Fixed(Data),
    /// An array of which the next operand gives only some elements, as pairs of index and value.
    /// An index that is out of bounds is ignored.
    Elements { pairs: Shape, filler: Data },
}

/// One output of a piece.
#[derive(Clone, Debug)]
pub struct Output {
    /// It has no [`Shape::List`].
    pub shape: Shape,
    /// The cell that holds it, if it is not a value or the result.
    pub cell: Option<CellId>,
    /// No integer in it is negative.
    pub is_natural: bool,
    /// The input whose listed elements are all that the piece can change. Only those are given.
    pub elements_of: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Signature {
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
}

impl Signature {
    pub fn operand_shapes(&self) -> impl Iterator<Item = &Shape> {
        self.inputs.iter().filter_map(|input| match input {
            Input::Operand(shape) | Input::Elements { pairs: shape, .. } => Some(shape),
            Input::Fixed(_) => None,
        })
    }

    /// What the piece is called with.
    pub fn arguments(&self, operands: &[Data]) -> Vec<Data> {
        let mut operands = operands.iter();
        let argument = |input: &Input| match input {
            Input::Fixed(data) => Some(data.clone()),
            Input::Operand(_) => operands.next().cloned(),
            Input::Elements { filler, .. } => {
                let mut array = filler.parts().to_vec();
                for pair in operands.next()?.parts() {
                    if let Some(element) = position(pair).and_then(|at| array.get_mut(at)) {
                        *element = pair.parts()[1].clone();
                    }
                }
                Some(Data::Array(array.into()))
            }
        };
        self.inputs.iter().filter_map(argument).collect()
    }

    /// What the IR gets of a piece's outputs: one value in each output's shape.
    pub fn results(&self, operands: &[Data], outputs: &[Data]) -> Result<Vec<Data>, Fault> {
        let result = |(output, data): (&Output, &Data)| {
            let data = match output.elements_of {
                Some(input) => self.listed_elements(input, operands, data),
                None => Some(data.clone()),
            };
            let fault = match (output.cell, &data) {
                (None, Some(Data::Unusable(Fault::CapturedNotFinite))) => Fault::CapturedNotFinite,
                (cell, _) => Fault::Misfit(cell),
            };
            data.filter(|data| fits(data, &output.shape)).ok_or(fault)
        };
        self.outputs.iter().zip(outputs).map(result).collect()
    }

    fn listed_elements(&self, input: usize, operands: &[Data], array: &Data) -> Option<Data> {
        let is_operand = |input: &&Input| !matches!(input, Input::Fixed(_));
        let pairs = operands.get(self.inputs[..input].iter().filter(is_operand).count())?;
        let element = |pair: &Data| array.parts().get(position(pair)?).cloned();
        let listed =
            pairs.parts().iter().map(|pair| element(pair).or(pair.parts().get(1).cloned()));
        listed.collect::<Option<_>>().map(Data::Array)
    }
}

fn position(pair: &Data) -> Option<usize> {
    match pair.parts() {
        [Data::Int(index), _] => usize::try_from(*index).ok(),
        _ => None,
    }
}

pub fn fits(data: &Data, shape: &Shape) -> bool {
    if let (Data::Array(parts), Shape::Array(element, _) | Shape::List(element, _)) = (data, shape)
        && parts.floats().is_some()
    {
        let is_long_enough = !matches!(shape, Shape::Array(_, length) if *length != parts.len());
        return is_long_enough && **element == Shape::Fraction;
    }
    let parts = data.parts();
    match shape {
        Shape::Int => matches!(data, Data::Int(_)),
        Shape::Bool => matches!(data, Data::Bool(_)),
        Shape::Fraction => matches!(data, Data::Fraction(_)),
        Shape::Tuple(shapes) => {
            parts.len() == shapes.len()
                && parts.iter().zip(shapes.iter()).all(|(part, shape)| fits(part, shape))
        }
        Shape::Array(element, length) => {
            parts.len() == *length && parts.iter().all(|part| fits(part, element))
        }
        Shape::List(element, _) => parts.iter().all(|part| fits(part, element)),
    }
}

/// Texts that faults refer to by number, since a [`Fault`] is a small value.
#[derive(Debug, Default)]
pub struct FaultTexts {
    texts: Vec<Arc<str>>,
    numbers: rustc_hash::FxHashMap<Arc<str>, u32>,
    bytes: usize,
}

impl FaultTexts {
    fn number(&mut self, text: &str) -> u32 {
        if let Some(&known) = self.numbers.get(text) {
            return known;
        }
        if self.bytes + text.len() > MAX_MESSAGE_BYTES {
            return u32::MAX;
        }
        self.bytes += 64 + text.len();
        let (text, number) = (Arc::<str>::from(text), self.texts.len() as u32);
        self.texts.push(text.clone());
        self.numbers.insert(text, number);
        number
    }
}

/// How a specialised model's words are to be read.
#[derive(Debug, Default)]
pub struct Layout {
    /// The variables that hold handles or `char`s, in order.
    pub hidden: Vec<VarId>,
    /// The type of a result that is plain. Any other is what the result's piece gives.
    pub result: Option<Type>,
}

/// What an [`Instance`](crate::instance::Instance) of a model has beyond its IR.
#[derive(Clone, Copy)]
pub struct Pieces<'a> {
    pub native: &'a dyn Native,
    pub signatures: &'a [Signature],
    pub layout: &'a Layout,
    pub texts: &'a RefCell<FaultTexts>,
}

impl<'a> Pieces<'a> {
    pub fn signature(&self, piece: PieceId) -> &'a Signature {
        &self.signatures[piece.index()]
    }

    /// Runs a piece that does not draw.
    pub fn call(&self, piece: PieceId, operands: &[Data]) -> Result<Vec<Data>, Fault> {
        let (arguments, mut outputs) = (self.signature(piece).arguments(operands), Vec::new());
        self.native.call(piece, &arguments, &mut outputs).map_err(|panic| self.panicked(&panic))?;
        Ok(outputs)
    }

    /// A fault of this kind, which an error tells with this text.
    pub fn fault(&self, kind: ErrorKind, text: &str) -> Fault {
        Fault::Raised(kind, self.texts.borrow_mut().number(text))
    }

    /// The fault that a panic stands for.
    pub fn panicked(&self, Panic { message }: &Panic) -> Fault {
        let has = |words: &str| message.contains(words);
        let is_arithmetic = message.starts_with("attempt to ");
        let kind = if is_arithmetic && has("with overflow") {
            ErrorKind::Overflow
        } else if is_arithmetic && (has("divide by zero") || has("divisor of zero")) {
            ErrorKind::DivisionByZero
        } else if message.starts_with("index out of bounds") || has("out of range for slice") {
            ErrorKind::IndexOutOfBounds
        } else {
            return self
                .fault(ErrorKind::FunctionPanicked, &format!("Rust code panicked: {message}"));
        };
        self.fault(kind, message)
    }

    pub fn text(&self, number: u32) -> Option<Arc<str>> {
        self.texts.borrow().texts.get(number as usize).cloned()
    }
}
