#[pcfg::model]
fn heads() -> u32 {
    let count = std::cell::Cell::new(0);
    if flip(0.5) {
        count.set(1);
    }
    count.get()
}

fn main() {}
