#[pcfg::model]
fn total() -> u32 {
    let mut total = 0_u32;
    for _ in 0..3 {
        total += uniform(1..=6);
        let label: bool = total;
        observe(label);
    }
    total
}

fn main() {}
