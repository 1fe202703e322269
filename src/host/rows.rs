//! The vectors of a least-squares problem that have one entry for each row of `A`, and the products with `A` and `A'`.

use super::{Host, Role, Stream};
use crate::error::{Error, ErrorKind, Result};
use crate::operator::Operator;
use crate::space::{Space, Vector, power_of_two};

/// No iteration holds more such vectors at once.
const ROW_VECTORS: usize = 10;

impl Host {
    /// Makes this the matrix `A`, in place of any `H`, and returns a vector to hold `b`. A failure changes nothing.
    pub fn set_matrix(&mut self, a: &Operator) -> Result<Vector> {
        let b = match self.rows.as_ref().filter(|rows| rows.n == a.rows()) {
            Some(rows) => rows.vector()?,
            None => {
                let rows = self.space.beside(a.rows());
                rows.vector().inspect(|_| self.rows = Some(rows))?
            }
        };
        self.set_operator(Role::Hessian, None);
        [Role::Matrix, Role::Transpose].into_iter().for_each(|role| self.set_operator(role, Some(a)));
        Ok(b)
    }

    pub fn clear_matrix(&mut self) {
        [Role::Matrix, Role::Transpose].into_iter().for_each(|role| self.set_operator(role, None));
        self.rows = None;
    }

    pub fn set_threads(&mut self, count: usize) {
        self.space.set_threads(count);
        self.rows.iter_mut().for_each(|rows| rows.share_threads_of(&self.space));
    }

    /// The kernels for these vectors.
    pub fn rows(&self) -> &Space {
        self.rows.as_ref().unwrap_or(&self.space)
    }

    /// The kernels for a vector of either length.
    pub fn space_of(&self, x: &Vector) -> &Space {
        if self.space.holds(x) { &self.space } else { self.rows() }
    }

    /// Among ranks, allocates before a solve starts, so that no rank fails alone later.
    pub fn stock_rows(&mut self) -> Result<()> {
        let Some(rows) = self.rows.as_ref().filter(|_| self.is_distributed()) else { return Ok(()) };
        let lacking = ROW_VECTORS.saturating_sub(rows.spare_vectors());
        if lacking > 0 { rows.grow(lacking) } else { Ok(()) }
    }

    /// A new vector `Σ weight vector`, with an entry for each row.
    pub fn row_vector_of<const I: usize>(&self, terms: [(f64, &Vector); I]) -> Result<Vector> {
        let mut vector = self.rows().vector()?;
        self.rows().assign(&mut vector, terms);
        Ok(vector)
    }

    /// As `random`, with an entry for each row.
    pub fn random_rows(&mut self, stream: Stream) -> Result<Vector> {
        let rows = self.rows.as_mut().ok_or_else(|| Error::new(ErrorKind::Internal, "there is no matrix A"))?;
        // Ranks do not tell where their rows start. Any starts that are far apart give independent entries.
        rows.offset = self.space.offset << 32 >> 1;
        let mut vector = rows.vector()?;
        rows.randomize(&mut vector, self.seed, stream.number());
        Ok(vector)
    }

    /// `A x` or `A'x`, for `x` of any length, as a weight and a vector. The caller gets a vector of ordinary length, as in
    /// `scaled_product`.
    pub async fn weighted_product(&mut self, role: Role, x: &Vector) -> Result<(f64, Vector)> {
        let unit = power_of_two(self.norm(x).await?);
        let scaled = match role {
            Role::Transpose => self.row_vector_of([(1.0 / unit, x)])?,
            _ => self.vector_of([(1.0 / unit, x)]).await?,
        };
        Ok((unit, self.product(role, &scaled).await?))
    }
}
