//! Random programs over a few small variables, built as the macros would build them.

mod expr;
mod jumps;
mod large;

use fastrand::Rng;
use pcfg::__private::{Pair, built, capture, host};
use pcfg::semantics::{Distribution, Store};
use pcfg::{BigRational, Program, ratio};
use pcfg_ir::{
    Action, BinaryOp, Body, Draw, Expr, ExprId, Place, Site, SiteId, Step, Stmt, Tables, TargetId,
    VarId, Variable,
};

pub use jumps::jumping_program;
pub use large::large_program;

const INTS: [VarId; 3] = [VarId(0), VarId(1), VarId(2)];
const FLAG: VarId = VarId(3);
const CHANCE: VarId = VarId(4);
const CELLS: VarId = VarId(5);
const PAIR: VarId = VarId(6);
const COUNTERS: [VarId; 2] = [VarId(7), VarId(8)];
const NAMES: [&str; 9] = ["x", "y", "z", "flag", "chance", "cells", "pair", "cost", "tries"];

pub fn seeds(default: u64) -> std::ops::Range<u64> {
    let Ok(given) = std::env::var("PCFG_SEEDS") else { return 0..default };
    let (first, end) = given.split_once("..").unwrap_or(("0", &given));
    first.parse().unwrap()..end.parse().unwrap()
}

#[derive(Clone, Copy, Default)]
pub struct Kind {
    /// The variables come from a given store, and the program does not set them first.
    pub open: bool,
    pub deterministic: bool,
    pub faulty: bool,
    /// The result has counters in it.
    pub counting: bool,
    /// Every loop burns one of a few units of fuel each round.
    pub fuelled: bool,
}

pub fn program(seed: u64, kind: Kind) -> Program<i64> {
    let mut generator = Generator::new(seed, kind);
    let mut statements = if kind.open { Vec::new() } else { generator.prologue() };
    statements.extend(generator.sequence(3, 5));
    let result = generator.result();
    generator.finish(statements, result)
}

/// Its result is an array of pairs, which share variables.
pub fn array_program(seed: u64, kind: Kind) -> Program<[(i64, bool); 4]> {
    let mut generator = Generator::new(seed, kind);
    let mut statements = generator.prologue();
    statements.extend(generator.sequence(3, 6));
    let pair = |_| {
        let parts = vec![generator.result(), generator.truth(1)];
        generator.add(Expr::Tuple(parts))
    };
    let pairs = (0..4).map(pair).collect();
    let result = generator.add(Expr::Array(pairs));
    generator.finish(statements, result)
}

pub fn store(random: &mut Rng) -> Store {
    let mut small = || random.i64(0..3);
    let store = ["x", "y", "z"].iter().fold(Store::new(), |store, name| store.with(name, small()));
    store
        .with("flag", small() == 0)
        .with("chance", ratio(small(), 2))
        .with("cells", [small(), small(), small()])
        .with("pair", (small(), small() == 0))
}

pub fn distribution(random: &mut Rng) -> Distribution {
    (0..3).map(|_| (store(random), ratio(random.i64(1..5), 7))).collect()
}

/// An arbitrary function of the named variables.
pub fn expectation_function(salt: u64) -> impl Fn(&Store) -> BigRational {
    move |store| {
        let text: String = NAMES
            .iter()
            .filter_map(|name| store.get(name))
            .map(|value| format!("{value};"))
            .collect();
        ratio(
            Rng::with_seed(
                text.bytes()
                    .fold(salt, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into())),
            )
            .i64(-3..10),
            3,
        )
    }
}

struct Generator {
    random: Rng,
    kind: Kind,
    tables: Tables,
    /// What a jump may name, and whether it may `continue`.
    targets: Vec<(TargetId, bool)>,
    next_target: u32,
    fuel: VarId,
    /// The program's one capture: three rows of three.
    table: Vec<Vec<i64>>,
}

impl Generator {
    fn new(seed: u64, kind: Kind) -> Self {
        let variable = |name: &str| Variable { name: name.to_owned(), temporary: false };
        let tables = Tables {
            variables: NAMES.map(variable).into(),
            captures: vec!["table".into()],
            functions: vec!["mix".into(), "is_even".into()],
            ..Tables::default()
        };
        Self {
            random: Rng::with_seed(seed),
            kind,
            tables,
            targets: Vec::new(),
            next_target: 0,
            fuel: VarId(0),
            table: vec![vec![1, 0, 2], vec![3, 1, 1], vec![0, 0, 1]],
        }
    }

    fn finish<T>(mut self, statements: Vec<Stmt>, result: ExprId) -> Program<T> {
        fn mix(a: i64, flag: bool) -> i64 {
            if flag { a.wrapping_mul(a) % 5 } else { 1 }
        }
        fn is_even(a: i64) -> bool {
            a % 2 == 0
        }
        let body = Body { statements, result, result_site: self.site() };
        let ir = pcfg_ir::analysis::compile(self.tables, body).unwrap();
        assert_eq!(pcfg_ir::Program::decode(&ir.encode()).as_ref(), Some(&ir));
        let table = capture(&self.table).into_datum();
        built(ir, |lend| lend(&Pair { left: host(mix), right: host(is_even) }), vec![table])
    }

    fn target(&mut self) -> TargetId {
        self.next_target += 1;
        TargetId(self.next_target)
    }

    fn site(&mut self) -> SiteId {
        let line = self.tables.sites.len() as u32 + 1;
        self.tables.add_site(Site { line, column: 1, text: format!("statement {line}") })
    }

    fn add(&mut self, expr: Expr) -> ExprId {
        self.tables.add_expr(expr)
    }

    fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.random.usize(..all.len())]
    }

    fn with(&mut self, op: BinaryOp, left: ExprId, right: i64) -> ExprId {
        let right = self.add(Expr::Int(right));
        self.add(Expr::Binary(op, left, right))
    }

    fn on(&mut self, variable: VarId, op: BinaryOp, right: i64) -> ExprId {
        let left = self.add(Expr::Var(variable));
        self.with(op, left, right)
    }

    fn assign(&mut self, place: impl Into<Place>, value: ExprId) -> Stmt {
        Stmt::Do(self.site(), Action::Assign(place.into(), value))
    }

    fn set(&mut self, variable: VarId, value: Expr) -> Stmt {
        let value = self.add(value);
        self.assign(variable, value)
    }

    fn slips(&mut self) -> bool {
        self.kind.faulty && self.random.u8(..3) == 0
    }

    fn draw(&mut self) -> Stmt {
        let variable = self.pick(&INTS);
        let action = match self.random.u8(..7) {
            _ if self.kind.deterministic => Action::Assign(variable.into(), self.small(1)),
            0 | 1 => Action::Draw(FLAG, Draw::Flip(self.chance())),
            2 => {
                Action::Draw(variable, Draw::Range(self.add(Expr::Int(0)), self.add(Expr::Int(3))))
            }
            3 => {
                Action::Draw(variable, Draw::RangeInclusive(self.small(0), self.add(Expr::Int(2))))
            }
            4 => Action::Draw(variable, Draw::Categorical(self.row(0))),
            5 => Action::Draw(variable, Draw::Binomial(self.small(0), self.chance())),
            _ => Action::Draw(variable, Draw::Element(self.add(Expr::Var(CELLS)))),
        };
        Stmt::Do(self.site(), action)
    }

    fn variable(&mut self, temporary: bool) -> VarId {
        self.tables
            .add_variable(Variable { name: format!("v{}", self.tables.variables.len()), temporary })
    }

    fn prologue(&mut self) -> Vec<Stmt> {
        self.fuel = self.variable(false);
        let (zero, one, no) =
            (self.add(Expr::Int(0)), self.add(Expr::Int(1)), self.add(Expr::Bool(false)));
        let mut all: Vec<_> =
            INTS.iter().chain(&COUNTERS).map(|&variable| self.assign(variable, zero)).collect();
        let others = [
            (FLAG, Expr::Bool(true)),
            (CHANCE, Expr::Decimal("5".into(), -1)),
            (CELLS, Expr::Array(vec![zero, one, one])),
            (PAIR, Expr::Tuple(vec![one, no])),
            (self.fuel, Expr::Int(4)),
        ];
        all.extend(others.map(|(variable, value)| self.set(variable, value)));
        all.extend([self.draw(), self.draw()]);
        all
    }

    fn result(&mut self) -> ExprId {
        let plain = self.int(2);
        if !self.kind.counting {
            return plain;
        }
        let factor = self.random.i64(-2..4);
        let sum = Expr::Binary(
            BinaryOp::Sub,
            self.on(COUNTERS[0], BinaryOp::Mul, factor),
            self.add(Expr::Var(COUNTERS[1])),
        );
        let sum = self.add(sum);
        let expr = match self.random.u8(..4) {
            0 => Expr::Cond(self.truth(0), sum, plain),
            1 => Expr::Binary(BinaryOp::Mul, sum, plain),
            _ => Expr::Binary(BinaryOp::Add, plain, sum),
        };
        self.add(expr)
    }

    fn sequence(&mut self, depth: u32, most: usize) -> Vec<Stmt> {
        (0..self.random.usize(1..=most)).flat_map(|_| self.statement(depth)).collect()
    }

    fn within(&mut self, may_continue: bool, depth: u32) -> (TargetId, Vec<Stmt>) {
        let target = self.target();
        self.targets.push((target, may_continue));
        let body = self.sequence(depth, 3);
        self.targets.pop();
        (target, body)
    }

    fn count(&mut self) -> Stmt {
        let (counter, other) = (self.pick(&COUNTERS), self.pick(&COUNTERS));
        let amount =
            if self.random.u8(..12) == 0 { self.add(Expr::Var(other)) } else { self.int(1) };
        let sum = Expr::Binary(BinaryOp::Add, self.add(Expr::Var(counter)), amount);
        if self.random.u8(..12) == 0 {
            self.assign(counter, amount)
        } else {
            self.set(counter, sum)
        }
    }

    fn statement(&mut self, depth: u32) -> Vec<Stmt> {
        if self.kind.counting && self.random.u8(..4) == 0 {
            return vec![self.count()];
        }
        let inner = depth.saturating_sub(1);
        let statement = match self.random.u8(..if depth == 0 { 11 } else { 19 }) {
            0 | 1 => Stmt::Do(self.site(), Action::Assign(self.pick(&INTS).into(), self.small(2))),
            2 => Stmt::Do(
                self.site(),
                Action::Assign(
                    Place { variable: CELLS, path: vec![Step::Index(self.small(0))] },
                    self.small(1),
                ),
            ),
            3 if self.random.bool() => Stmt::Do(
                self.site(),
                Action::Assign(Place { variable: PAIR, path: vec![Step::Field(0)] }, self.small(1)),
            ),
            3 => Stmt::Do(self.site(), Action::Assign(CHANCE.into(), self.chance())),
            4..8 => self.draw(),
            8 => {
                let either = Expr::Binary(BinaryOp::Or, self.truth(1), self.truth(0));
                Stmt::Do(self.site(), Action::Observe(self.add(either)))
            }
            9 if !self.kind.deterministic => {
                let (drawn, draw) =
                    (self.variable(true), Draw::Binomial(self.add(Expr::Int(2)), self.chance()));
                let equal = Expr::Binary(BinaryOp::Eq, self.add(Expr::Var(drawn)), self.small(0));
                return vec![
                    Stmt::Do(self.site(), Action::Draw(drawn, draw)),
                    Stmt::Do(self.site(), Action::Observe(self.add(equal))),
                ];
            }
            9 | 10 => match self.random.choice(self.targets.clone()) {
                Some((target, true)) if self.random.bool() => {
                    Stmt::If(self.site(), self.truth(0), vec![Stmt::Continue(target)], Vec::new())
                }
                Some((target, _)) => Stmt::If(
                    self.site(),
                    self.truth(0),
                    vec![self.draw(), Stmt::Break(target)],
                    Vec::new(),
                ),
                None => Stmt::Do(self.site(), Action::Assign(FLAG.into(), self.truth(2))),
            },
            11..14 => Stmt::If(
                self.site(),
                self.truth(1),
                self.sequence(inner, 3),
                if self.random.bool() { self.sequence(inner, 2) } else { Vec::new() },
            ),
            14..17 => self.repeat(inner),
            17 => {
                let (counter, (target, mut body)) =
                    (self.variable(true), self.within(false, inner));
                let (next, bound) = (self.on(counter, BinaryOp::Add, 1), self.random.i64(0..4));
                let index = self.add(Expr::Var(counter));
                let cell = Expr::Index(self.add(Expr::Var(CELLS)), index);
                body.extend([self.set(INTS[2], cell), self.assign(counter, next)]);
                return vec![
                    self.set(counter, Expr::Int(0)),
                    Stmt::While(self.site(), target, self.on(counter, BinaryOp::Lt, bound), body),
                ];
            }
            _ => {
                let (target, body) = self.within(false, inner);
                Stmt::Block(target, body)
            }
        };
        vec![statement]
    }

    fn repeat(&mut self, depth: u32) -> Stmt {
        let (mut condition, (target, mut body)) = (self.truth(0), self.within(true, depth));
        body.extend([self.draw(), self.draw()]);
        if !self.kind.deterministic && self.random.bool() {
            // A loop that surely ends.
            condition = self.add(Expr::Var(FLAG));
            let half = self.add(Expr::Decimal("5".into(), -1));
            body.push(Stmt::Do(self.site(), Action::Draw(FLAG, Draw::Flip(half))));
        }
        if self.kind.counting {
            body.insert(0, self.count());
        }
        if self.kind.fuelled {
            // `!=` hides the bound, so that the loop is solved and not stepped.
            let (left, burnt) =
                (self.on(self.fuel, BinaryOp::Ne, 0), self.on(self.fuel, BinaryOp::Sub, 1));
            body.insert(0, self.assign(self.fuel, burnt));
            condition = self.add(Expr::Binary(BinaryOp::And, left, condition));
        }
        Stmt::While(self.site(), target, condition, body)
    }
}
