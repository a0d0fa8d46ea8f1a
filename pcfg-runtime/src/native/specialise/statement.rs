//! Labels and actions, and the IR that stands outside any plain form.

use pcfg_ir::{
    Action, CellUse, Draw, Expr, ExprId, Integer, Label, PieceId, Place, Plain, Role, Step, VarId,
};

use super::cells::Held;
use super::constants::Constant;
use super::{Specialiser, Typed};
use crate::instance::Data;
use crate::native::Type;

/// A constant with more parts than this goes to pieces as a handle, if it can.
const MAX_COPIED_LEAVES: usize = 16;

/// One assignment of a plain form that type-checks.
struct Checked {
    place: Place,
    value: Typed,
    /// The variable has this value for good.
    constant: Option<Data>,
}

impl Specialiser<'_> {
    pub(super) fn label(&mut self, label: &Label) -> Option<Label> {
        Some(match *label {
            Label::Skip(next) => Label::Skip(next),
            Label::Do(ref action, next) => Label::Do(self.action(action)?, next),
            Label::Branch(condition, yes, no) => Label::Branch(self.outside(condition)?, yes, no),
            Label::Return(value) => Label::Return(self.outside(value)?),
        })
    }

    /// Whether every run that gets here does this, and goes on.
    pub(super) fn is_straight(&self, label: &Label) -> bool {
        let pieces = &self.source.ir.tables.rust.pieces;
        matches!(label, Label::Do(Action::Run(piece, ..), _)
            if matches!(pieces[piece.index()].role, Role::Statement(_)))
    }

    fn action(&mut self, action: &Action) -> Option<Action> {
        Some(match action {
            Action::Assign(place, value) => {
                let (place, value) = self.outside_assignment(place, *value)?;
                Action::Assign(place, value)
            }
            Action::AssignAll(all) => {
                let each = all.iter().map(|(place, value)| self.outside_assignment(place, *value));
                Action::AssignAll(each.collect::<Option<_>>()?)
            }
            Action::Draw(variable, draw) => {
                Action::Draw(*variable, draw.try_map(|operand| self.outside(operand))?)
            }
            Action::Observe(condition) => Action::Observe(self.outside(*condition)?),
            Action::Run(piece, operands, outputs) => self.run(*piece, operands, outputs)?,
        })
    }

    fn outside_assignment(&mut self, place: &Place, old: ExprId) -> Option<(Place, ExprId)> {
        let (variable, value) = (place.variable, self.outside(old)?);
        let step = |step: &Step| match *step {
            Step::Field(_) => Some(*step),
            Step::Index(index) => self.outside(index).map(Step::Index),
        };
        let path = place.path.iter().map(step).collect::<Option<Vec<_>>>()?;
        if path.is_empty() && self.cells.is_written_once(variable) {
            self.constants[variable.index()] = match self.constant_of(old) {
                Some(copied) if self.plain_type(variable).is_none() => Some(copied.clone()),
                _ => self.plain_constant(variable, value),
            };
        }
        Some((Place { variable, path }, value))
    }

    fn plain_constant(&mut self, variable: VarId, value: ExprId) -> Option<Constant> {
        let (ty, data) = (self.plain_type(variable)?, self.known(value)?);
        let ty = ty.of_value(&data)?;
        Some(Constant { value: Some(self.value_of(variable, data.clone(), ty)), argument: data })
    }

    /// The macro's own IR keeps its meaning, on plain values and on handles alike.
    pub(super) fn outside(&mut self, id: ExprId) -> Option<ExprId> {
        let expr = match self.old(id) {
            Expr::Var(variable) => match self.constants[variable.index()].clone() {
                Some(Constant { value: Some(value), .. })
                    if self.plain_type(*variable).is_some() || self.stands_alone(*variable) =>
                {
                    return Some(value.id);
                }
                _ => Expr::Var(*variable),
            },
            Expr::Piece(piece, operands) => {
                return match self.source.ir.tables.rust.pieces[piece.index()].role {
                    Role::Result => self.result(*piece, operands),
                    _ => Some(self.value_piece(*piece, operands)?.id),
                };
            }
            Expr::Form(_) => return Some(self.form(id, None)?.id),
            expr => expr.try_map(|operand| self.outside(operand))?,
        };
        Some(self.add(expr))
    }

    fn run(&mut self, piece: PieceId, operands: &[ExprId], outputs: &[VarId]) -> Option<Action> {
        let plain = self.source.ir.tables.rust.pieces[piece.index()].plain.as_ref();
        let action = self.attempt(|this| match plain.filter(|_| this.uses_forms)? {
            Plain::Assign(all) => this.plain_assignments(all),
            Plain::Draw(variable, draw) => this.plain_draw(*variable, *draw),
            Plain::Value(_) => None,
        });
        if action.is_some() {
            if let [output] = *outputs {
                self.prefer_handle(piece, operands, output);
            }
            return action;
        }
        let folded = self.folded_statement(piece, operands, outputs);
        for &output in outputs {
            if folded.is_none() || self.usage(output) == Some(CellUse::AllOrNothing) {
                self.cells.note_call(self.cell_id(output)?);
            }
        }
        folded.or_else(|| self.called_statement(piece, operands, outputs))
    }

    /// Saves each later call from rebuilding a large constant, if Rust finds the same value.
    fn prefer_handle(&mut self, piece: PieceId, operands: &[ExprId], output: VarId) {
        let Some(Constant { argument, value: Some(value) }) =
            self.constants[output.index()].clone()
        else {
            return;
        };
        let is_small = value.ty.is_fixed() && value.ty.leaves() <= MAX_COPIED_LEAVES;
        if is_small || !self.stands_alone(output) {
            return;
        }
        self.hold(output, Held::Handle);
        let handle = self.fold(piece, operands).and_then(|mut outputs| outputs.pop());
        let agrees =
            |handle: &Data| self.behind(output, handle).is_some_and(|own| own.0 == argument);
        match handle.filter(agrees) {
            Some(argument) => {
                self.constants[output.index()] = Some(Constant { argument, value: Some(value) })
            }
            None => self.hold(output, Held::Plain(value.ty)),
        }
    }

    fn plain_assignments(&mut self, all: &[(Place, ExprId)]) -> Option<Action> {
        let mut checked: Vec<Checked> = Vec::new();
        for (place, value) in all {
            // An index that reads what is already written might mean its old value or its new one.
            let read = self.source.ir.tables.variables_in(place.indices().collect());
            if checked.iter().any(|earlier| read.contains(&earlier.place.variable)) {
                return None;
            }
            checked.push(if place.path.is_empty() {
                self.whole_assignment(place.variable, *value)?
            } else {
                self.part_assignment(place, *value)?
            });
        }
        let all: Vec<_> = checked.into_iter().map(|checked| self.commit(checked)).collect();
        Some(match <[_; 1]>::try_from(all) {
            Ok([(place, value)]) => Action::Assign(place, value),
            Err(all) => Action::AssignAll(all),
        })
    }

    fn whole_assignment(&mut self, variable: VarId, value: ExprId) -> Option<Checked> {
        let declared = self.plain_type(variable).or(Some(self.cell(variable)?.declared.clone()))?;
        let value = self.form_of_type(value, &declared)?;
        let is_once = self.cells.is_written_once(variable);
        let constant = if is_once { self.known(value.id) } else { None };
        let can_hold = match self.cell(variable)?.held {
            _ if constant.is_some() && self.stands_alone(variable) => true,
            Held::Plain(_) | Held::Undecided => value.ty.is_fixed(),
            Held::Handle => false,
        };
        // Rust would round what this form has exactly.
        if value.ty.has(|ty| *ty == Type::Float) {
            self.note_use(variable);
        }
        can_hold.then(|| Checked { place: variable.into(), value, constant })
    }

    fn part_assignment(&mut self, place: &Place, value: ExprId) -> Option<Checked> {
        let (mut ty, mut path) = (self.plain_type(place.variable)?, Vec::new());
        for step in &place.path {
            let (step, part) = match *step {
                Step::Field(position) => {
                    let (position, part) = super::form::field(&ty, position)?;
                    (Step::Field(position), part)
                }
                Step::Index(index) => (Step::Index(self.index(index)?), ty.element()?.clone()),
            };
            path.push(step);
            ty = part;
        }
        let value = self.form_of_type(value, &ty)?;
        self.note_use(place.variable);
        Some(Checked { place: Place { variable: place.variable, path }, value, constant: None })
    }

    fn commit(&mut self, Checked { place, mut value, constant }: Checked) -> (Place, ExprId) {
        let variable = place.variable;
        if place.path.is_empty() {
            self.hold(variable, Held::Plain(value.ty.clone()));
        }
        if let Some(data) = constant {
            let ty = value.ty.of_value(&data).unwrap_or(value.ty);
            value = self.value_of(variable, data.clone(), ty);
            self.constants[variable.index()] =
                Some(Constant { argument: data, value: Some(value.clone()) });
        }
        (place, value.id)
    }

    fn plain_draw(&mut self, variable: VarId, draw: Draw) -> Option<Action> {
        let ty = self.plain_type(variable)?;
        let is_ordinal = ty.integer().is_some() || ty == Type::Char;
        let is_count = ty.integer().is_some_and(|own| own.greatest() == Integer::I64.greatest());
        let mut of = |id: ExprId, ty: &Type| Some(self.form_of_type(id, ty)?.id);
        let draw = match draw {
            Draw::Flip(chance) if ty == Type::Bool => Draw::Flip(of(chance, &Type::Float)?),
            Draw::Range(..) | Draw::RangeInclusive(..) if is_ordinal => {
                draw.try_map(|end| of(end, &ty))?
            }
            Draw::Element(items) => Draw::Element(of(items, &ty.list_of())?),
            Draw::Binomial(trials, chance) if ty.integer().is_some() => {
                Draw::Binomial(of(trials, &ty)?, of(chance, &Type::Float)?)
            }
            Draw::Geometric(_) | Draw::Poisson(_) if is_count => {
                draw.try_map(|number| of(number, &Type::Float))?
            }
            Draw::Categorical(weights) if is_count => {
                let weights = self.form_or_literals(weights)?;
                let weight = weights.ty.element()?;
                let is_number = weight.integer().is_some() || *weight == Type::Float;
                Draw::Categorical(is_number.then_some(weights.id)?)
            }
            Draw::Flip(_)
            | Draw::Range(..)
            | Draw::RangeInclusive(..)
            | Draw::Binomial(..)
            | Draw::Geometric(_)
            | Draw::Poisson(_)
            | Draw::Categorical(_) => return None,
        };
        Some(Action::Draw(variable, draw))
    }
}
