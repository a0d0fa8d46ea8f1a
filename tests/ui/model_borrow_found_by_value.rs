#[pcfg::model]
fn loads() -> [u32; 3] {
    let mut loads = [0; 3];
    let least = loads.iter_mut().min().unwrap();
    *least += uniform(1..3);
    loads
}

fn main() {}
