// The Python face of the search in rounds; _in_rounds.pyi describes it.
#include <nanobind/nanobind.h>
#include <nanobind/stl/vector.h>

#include "in_rounds/search.hpp"

namespace nb = nanobind;
using namespace pooltree::in_rounds;

NB_MODULE(MODULE_NAME, module) {
  using Unlocked = nb::call_guard<nb::gil_scoped_release>;

  module.attr("UNCOUNTED") = kUncounted;

  nb::class_<Rules>(module, "Rules")
      .def_rw("huffman", &Rules::huffman)
      .def_rw("confirmations", &Rules::confirmations)
      .def_rw("designs", &Rules::designs)
      .def_rw("beam", &Rules::beam)
      .def_rw("neighbours", &Rules::neighbours);

  nb::class_<Instance>(module, "Instance")
      .def(nb::init<>())
      .def_rw("weights", &Instance::weights)
      .def_rw("possible", &Instance::possible)
      .def_rw("prices", &Instance::prices)
      .def_rw("has_clauses", &Instance::has_clauses)
      .def_rw("pads", &Instance::pads)
      .def_rw("confirm_positives", &Instance::confirm_positives)
      .def_rw("confirmed", &Instance::confirmed)
      .def_rw("rounds", &Instance::rounds)
      .def_rw("tests", &Instance::tests)
      .def_rw("uses", &Instance::uses)
      .def_rw("rules", &Instance::rules);

  nb::class_<Search>(module, "Search")
      .def(nb::init<Instance, double, std::size_t, std::uint64_t>())
      .def("wait", &Search::wait, Unlocked())
      .def("stop", &Search::stop, Unlocked())
      .def("rounds", &Search::rounds, Unlocked())
      .def_prop_ro("lower", &Search::lower)
      .def_prop_ro("upper", &Search::upper)
      .def_prop_ro("states", &Search::states)
      .def_prop_ro("is_out_of_work", &Search::is_out_of_work)
      .def_prop_ro("is_finished", &Search::is_finished);
}
