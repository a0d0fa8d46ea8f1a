#[pcfg::model]
fn bump(count: &mut u32) -> bool {
    flip(0.5) && *count > 0
}

fn main() {}
