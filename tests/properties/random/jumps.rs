//! Programs that are mostly control flow, much of which is idle, constant or dead.

use pcfg::Program;
use pcfg_ir::{Action, BinaryOp, Draw, Expr, ExprId, Stmt, TargetId, UnaryOp, VarId};

use super::{FLAG, Generator, INTS, Kind};

const X: VarId = INTS[0];
const UNREAD: VarId = INTS[1];
const RESULT: VarId = INTS[2];

pub fn jumping_program(seed: u64) -> Program<i64> {
    let mut generator = Generator::new(seed, Kind::default());
    let mut jumps = Jumps {
        whole: generator.target(),
        yes: generator.variable(false),
        busyness: generator.pick(&[0, 1, 1, 3]),
        loops: Vec::new(),
        write: generator,
    };
    let statements = jumps.program();
    let result = jumps.write.add(Expr::Var(RESULT));
    jumps.write.finish(statements, result)
}

struct Jumps {
    write: Generator,
    /// The block that a `return` leaves.
    whole: TargetId,
    /// A variable that is always true.
    yes: VarId,
    /// How many statements in twelve do more than branch and jump.
    busyness: u8,
    /// The `break` and the `continue` of each loop around the current statement.
    loops: Vec<[Stmt; 2]>,
}

impl Jumps {
    fn program(&mut self) -> Vec<Stmt> {
        let mut statements = vec![
            self.write.set(self.yes, Expr::Bool(true)),
            self.write.set(X, Expr::Int(0)),
            self.write.set(UNREAD, Expr::Int(0)),
            self.flip(FLAG),
        ];
        let mut body = if self.write.random.bool() { self.for_loop(3) } else { self.block(3) };
        let last = self.write.pick(&[0, 1]);
        let last = self.write.on(X, BinaryOp::Mul, last);
        body.push(self.write.assign(RESULT, last));
        statements.push(Stmt::Block(self.whole, body));
        statements
    }

    fn flip(&mut self, variable: VarId) -> Stmt {
        let tenths = self.write.pick(&["5", "5", "3"]);
        let chance = self.write.add(Expr::Decimal(tenths.into(), -1));
        Stmt::Do(self.write.site(), Action::Draw(variable, Draw::Flip(chance)))
    }

    /// A condition, after the draw that it may need.
    fn test(&mut self) -> (Vec<Stmt>, ExprId) {
        let condition = match self.write.random.u8(..9) {
            0..3 => {
                let drawn = self.write.variable(true);
                return (vec![self.flip(drawn)], self.write.add(Expr::Var(drawn)));
            }
            3 | 4 => Expr::Var(FLAG),
            5 => Expr::Bool(true),
            6 => Expr::Var(self.yes),
            7 => Expr::Unary(UnaryOp::Not, self.write.add(Expr::Var(self.yes))),
            _ => return (Vec::new(), self.write.on(X, BinaryOp::Eq, 1)),
        };
        (Vec::new(), self.write.add(condition))
    }

    fn branch(&mut self, yes: Vec<Stmt>, no: Vec<Stmt>) -> Vec<Stmt> {
        let (mut statements, condition) = self.test();
        statements.push(Stmt::If(self.write.site(), condition, yes, no));
        statements
    }

    /// The outermost blocks are never empty.
    fn block(&mut self, depth: u32) -> Vec<Stmt> {
        let length = self.write.pick(if depth < 2 { &[0, 1, 1, 1, 2] } else { &[1, 1, 2] });
        (0..length).flat_map(|_| self.statement(depth)).collect()
    }

    fn statement(&mut self, depth: u32) -> Vec<Stmt> {
        if self.write.random.u8(..12) < self.busyness {
            return vec![self.action()];
        }
        let inner = depth.saturating_sub(1);
        let (yes, no) = match self.write.random.u8(..if depth == 0 { 3 } else { 12 }) {
            0 => (Vec::new(), Vec::new()),
            1 | 2 => (self.jump(), Vec::new()),
            3 | 4 => (self.block(inner), Vec::new()),
            5..9 => (self.block(inner), self.block(inner)),
            9 | 10 => return self.for_loop(inner),
            _ => return self.while_loop(inner),
        };
        self.branch(yes, no)
    }

    fn action(&mut self) -> Stmt {
        match self.write.random.u8(..4) {
            0 => {
                let next = self.write.on(X, BinaryOp::Add, 1);
                let wrapped = self.write.with(BinaryOp::Rem, next, 3);
                self.write.assign(X, wrapped)
            }
            1 => self.flip(FLAG),
            2 => {
                let draw = Draw::Range(self.write.add(Expr::Int(0)), self.write.add(Expr::Int(2)));
                Stmt::Do(self.write.site(), Action::Draw(UNREAD, draw))
            }
            _ => {
                let (flag, low) =
                    (self.write.add(Expr::Var(FLAG)), self.write.on(X, BinaryOp::Lt, 1));
                let either = self.write.add(Expr::Binary(BinaryOp::Or, flag, low));
                Stmt::Do(self.write.site(), Action::Observe(either))
            }
        }
    }

    /// A `break` or `continue` of any loop around, or a `return`.
    fn jump(&mut self) -> Vec<Stmt> {
        if self.write.random.bool()
            && let Some(jump) = self.write.random.choice(self.loops.concat())
        {
            return vec![jump];
        }
        let offset = self.write.random.i64(3..10);
        let value = self.write.on(X, BinaryOp::Add, offset);
        vec![self.write.assign(RESULT, value), Stmt::Break(self.whole)]
    }

    fn loop_body(&mut self, jumps: [Stmt; 2], depth: u32) -> Vec<Stmt> {
        self.loops.push(jumps);
        let body = self.block(depth);
        self.loops.pop();
        body
    }

    /// `continue` leaves a block, so that it does not skip the step.
    fn for_loop(&mut self, depth: u32) -> Vec<Stmt> {
        let (target, round) = (self.write.target(), self.write.target());
        let body = self.loop_body([Stmt::Break(target), Stmt::Break(round)], depth);
        let index = self.write.variable(true);
        let (test, next) =
            (self.write.on(index, BinaryOp::Lt, 2), self.write.on(index, BinaryOp::Add, 1));
        let body = vec![Stmt::Block(round, body), self.write.assign(index, next)];
        vec![
            self.write.set(index, Expr::Int(0)),
            Stmt::While(self.write.site(), target, test, body),
        ]
    }

    /// The test is inside the loop, so that it draws afresh each round.
    fn while_loop(&mut self, depth: u32) -> Vec<Stmt> {
        let target = self.write.target();
        let mut body = self.branch(Vec::new(), vec![Stmt::Break(target)]);
        body.extend(self.loop_body([Stmt::Break(target), Stmt::Continue(target)], depth));
        vec![Stmt::While(self.write.site(), target, self.write.add(Expr::Bool(true)), body)]
    }
}
