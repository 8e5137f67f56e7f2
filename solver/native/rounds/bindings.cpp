// The Python face of the search for a round's pools; _rounds.pyi describes it.
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "cpu.hpp"
#include "rounds/designer.hpp"
#include "rounds/sampler.hpp"
#include "rounds/spread.hpp"

namespace nb = nanobind;
using namespace pooltree::rounds;

NB_MODULE(MODULE_NAME, module) {
  using Unlocked = nb::call_guard<nb::gil_scoped_release>;

  module.attr("HAS_AVX2") = pooltree::has_avx2();
  module.attr("CHUNK") = Bits::kSize;
  module.attr("TRANSFER_COST") = tuning::kTransferCost;

  nb::class_<Cluster>(module, "Cluster").def(nb::init<Pool, double>());

  nb::class_<Outcomes>(module, "Outcomes")
      .def(
          "__init__",
          [](Outcomes* self, const std::vector<double>& priors, const Pools& clauses, int chunks,
             std::uint64_t seed, const std::optional<Pool>& truth,
             const std::vector<Cluster>& clusters) {
            new (self) Outcomes(draw(priors, clauses, chunks, seed, truth, clusters));
          },
          nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
          nb::arg() = std::vector<Cluster>{}, Unlocked())
      .def("merged", &Outcomes::merged, Unlocked())
      .def("marginals", &Outcomes::marginals, Unlocked());

  nb::class_<CostToGo>(module, "CostToGo").def(nb::init<double, double, double, double>());

  nb::class_<Task>(module, "Task")
      .def(nb::init<>())
      .def_rw("max_pool", &Task::max_pool)
      .def_rw("uses", &Task::uses)
      .def_rw("kept", &Task::kept)
      .def_rw("infers", &Task::infers)
      .def_rw("cost_to_go", &Task::cost_to_go)
      .def_rw("add_above", &Task::add_above)
      .def_rw("drop_below", &Task::drop_below)
      .def_rw("pool_cost", &Task::pool_cost)
      .def_rw("transfer_cost", &Task::transfer_cost)
      .def_rw("most_pools", &Task::most_pools)
      .def_rw("sweeps", &Task::sweeps)
      .def_rw("exchanges", &Task::exchanges)
      .def_rw("first_window", &Task::first_window)
      .def_rw("last_window", &Task::last_window)
      .def_rw("seed", &Task::seed);

  module.def("design", &design, Unlocked());
  module.def("interleaved", &interleaved, Unlocked());
  module.def("undecided", &undecided, Unlocked());
  module.def("spread", &spread, Unlocked());
}
