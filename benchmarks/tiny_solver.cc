// Ceres's TinySolver on one series after another, with analytic Jacobians and Eigen's vectorised exponentials.
// tiny_solver.py compiles it. The laws and their parameters are those of plain.py.

#include <ceres/tiny_solver.h>

#include <cstdint>

namespace {

using Column = Eigen::ArrayXd;
using Given = Eigen::Map<const Column>;

// TinySolver stops on an absolute change in cost. As this share of the readings' sum of squares, it gives the RSS
// of a real well to about five digits, in any unit.
constexpr double kChangeInCost = 1e-9;

// A law fills `size` with its curve and, if there is a `jacobian`, that too. The columns are kept between calls.
struct Logistic {
  enum { kParameters = 3 };
  Column decay, share;

  template <typename Jacobian>
  void operator()(const Given& t, const double* x, Eigen::Map<Column>& size, Jacobian* jacobian) {
    const double r = x[0], K = x[1], ratio = K / x[2];
    decay = (-r * t).exp();
    share = (1 + (ratio - 1) * decay).inverse();
    size = K * share;
    if (!jacobian) return;
    share = share.square();
    jacobian->col(0) = (ratio - 1) * K * t * decay * share;
    jacobian->col(1) = (1 - decay) * share;
    jacobian->col(2) = ratio * ratio * decay * share;
  }
};

struct Baranyi {
  enum { kParameters = 4 };
  Column growth, clock, share, by_clock;

  template <typename Jacobian>
  void operator()(const Given& t, const double* x, Eigen::Map<Column>& size, Jacobian* jacobian) {
    const double r = x[0], K = x[1], ratio = K / x[2], lag = x[3], ready = std::exp(-r * lag);
    growth = (r * (t - lag)).exp();
    clock = growth - ready + 1;
    share = (clock + ratio - 1).inverse();
    size = K * clock * share;
    if (!jacobian) return;
    share = share.square();
    by_clock = K * (ratio - 1) * share;
    jacobian->col(0) = by_clock * ((t - lag) * growth + lag * ready);
    jacobian->col(1) = clock * (clock - 1) * share;
    jacobian->col(2) = ratio * ratio * clock * share;
    jacobian->col(3) = by_clock * r * (ready - growth);
  }
};

struct ChapmanRichards {
  enum { kParameters = 3 };
  Column decay, log_share;

  template <typename Jacobian>
  void operator()(const Given& t, const double* x, Eigen::Map<Column>& size, Jacobian* jacobian) {
    const double K = x[0], k = x[1], p = x[2];
    decay = (-k * t).exp();
    log_share = (1 - decay).log();
    size = K * (p * log_share).exp();
    if (!jacobian) return;
    jacobian->col(0) = size / K;
    jacobian->col(1) = size * p * t * decay / (1 - decay);
    jacobian->col(2) = size * log_share;
  }
};

template <typename Law>
struct Residuals {
  using Scalar = double;
  enum { NUM_RESIDUALS = Eigen::Dynamic, NUM_PARAMETERS = Law::kParameters };
  const double *t, *y;
  int count;
  mutable Law law;

  int NumResiduals() const { return count; }

  bool operator()(const double* x, double* residuals, double* slopes) const {
    Eigen::Map<Column> size(residuals, count);
    Eigen::Map<Eigen::Array<double, Eigen::Dynamic, NUM_PARAMETERS>> jacobian(slopes, count, NUM_PARAMETERS);
    law(Given(t, count), x, size, slopes ? &jacobian : nullptr);
    size -= Given(y, count);
    return true;
  }
};

// Series i has the readings from edges[i] to edges[i + 1]. Its row of `found` holds its start, and then its answer.
template <typename Law>
void FitAll(int64_t series, const int64_t* edges, const double* t, const double* y, double* found) {
  using Solver = ceres::TinySolver<Residuals<Law>>;
  Solver solver;
  Residuals<Law> residuals;
  for (int64_t i = 0; i < series; ++i) {
    residuals.t = t + edges[i];
    residuals.y = y + edges[i];
    residuals.count = edges[i + 1] - edges[i];
    solver.options.function_tolerance = kChangeInCost * Given(residuals.y, residuals.count).square().sum();
    Eigen::Map<typename Solver::Parameters> row(found + i * Law::kParameters);
    typename Solver::Parameters x = row;
    solver.Solve(residuals, &x);
    row = x;
  }
}

}  // namespace

extern "C" {
auto* logistic = FitAll<Logistic>;
auto* baranyi = FitAll<Baranyi>;
auto* chapman_richards = FitAll<ChapmanRichards>;
}
