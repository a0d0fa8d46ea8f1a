#[pcfg::model]
fn evidence() {
    observe(flip(0.5));
}

#[pcfg::model]
fn caller() -> bool {
    evidence();
    flip(0.5)
}

fn main() {}
