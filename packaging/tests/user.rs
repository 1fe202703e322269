//! A user of the crate, with a hard case: the optimum is -4.5, at `x = (±√3.75, -0.5, 0)`.

fn main() -> trs::Result<()> {
    let diagonal = [-2.0, 2.0, 2.0];
    let hessian = |v: &[f64], y: &mut [f64]| {
        (0..3).for_each(|i| y[i] = diagonal[i] * v[i]);
        Ok(())
    };
    let mut x = [0.0; 3];
    let outcome = trs::minimize(hessian, &[0.0, 2.0, 0.0], 2.0, &mut x)?;
    println!("x = {x:?}, objective {}", outcome.objective);
    assert!(outcome.certified && (x[0].abs() - 3.75f64.sqrt()).abs() < 1e-7 && (x[1] + 0.5).abs() < 1e-7);
    Ok(())
}
