// Wavelax, a waveform-relaxation SPICE simulator. Link with -lwavelax_c.
// Generated from the crate wavelax-capi; do not edit.
//
// - A function that can fail returns a status. Its last argument may be NULL; otherwise it is set to
//   NULL on success, and on failure to an error that the caller frees.
// - Handles that the caller owns come back through an argument, which is set to NULL on failure.
//   Each has a `free` function, which accepts NULL. Any other pointer lives as long as its handle.
// - A NULL handle is an error where there is a status, and otherwise gives 0 or NULL.
// - Strings end with a zero byte and are UTF-8, but for paths on Unix.
// - Threads may share a handle as long as all of them pass it as const.
// - The library prints nothing but the message of an internal fault, and writes no file.

#ifndef WAVELAX_H
#define WAVELAX_H

#include <stddef.h>
#include <stdint.h>

// How a call ended. Later versions may add failures.
typedef enum WavelaxStatus {
  // Well.
  WAVELAX_STATUS_OK = 0,
  // The circuit has no solution that could be found, or a measurement failed.
  WAVELAX_STATUS_SIMULATION = 1,
  // The deck, a name or an option is wrong.
  WAVELAX_STATUS_INPUT = 2,
  // The caller asked to stop.
  WAVELAX_STATUS_CANCELLED = 3,
  // An argument is NULL or not UTF-8.
  WAVELAX_STATUS_ARGUMENT = 4,
  // A fault in Wavelax.
  WAVELAX_STATUS_INTERNAL = 5,
} WavelaxStatus;

// The kinds of analysis. Later versions may add some.
typedef enum WavelaxAnalysis {
  // Of a NULL plot.
  WAVELAX_ANALYSIS_UNKNOWN = 0,
  // `.op`: one point.
  WAVELAX_ANALYSIS_OPERATING_POINT = 1,
  // `.dc`: the scale is the inner sweep's value.
  WAVELAX_ANALYSIS_DC = 2,
  // `.tran`: the scale is time.
  WAVELAX_ANALYSIS_TRANSIENT = 3,
  // `.ac`: the scale is the frequency, and a phasor is the signals `re(NAME)` and `im(NAME)`.
  WAVELAX_ANALYSIS_AC = 4,
  // `.noise`: the scale is the frequency.
  WAVELAX_ANALYSIS_NOISE = 5,
  // `.tf`: one point.
  WAVELAX_ANALYSIS_TRANSFER = 6,
} WavelaxAnalysis;

// A SPICE deck with its includes read and its hierarchy expanded.
typedef struct WavelaxDeck WavelaxDeck;

// The cause of a failure, and its place in the deck.
typedef struct WavelaxError WavelaxError;

// How to simulate. Wherever a run takes options, NULL stands for the defaults.
typedef struct WavelaxOptions WavelaxOptions;

// The signals of one analysis over a common scale. It belongs to its results.
typedef struct WavelaxPlot WavelaxPlot;

// What a run found.
typedef struct WavelaxResults WavelaxResults;

// Finished points of one analysis, valid until the callback returns. Later versions may add fields
// at its end.
typedef struct WavelaxWindow {
  // Its analysis, counted from 0 in the deck's order.
  size_t analysis;
  // What kind that is.
  enum WavelaxAnalysis kind;
  // The number of signals, which is the same throughout an analysis.
  size_t signals;
  // Their names.
  const char *const *names;
  // The number of points; at least 1.
  size_t points;
  // Their times, or swept values.
  const double *scale;
  // Signal `s` at point `p` is `values[p * signals + s]`.
  const double *values;
} WavelaxWindow;

// Takes a window, and returns 0 to go on or anything else to cancel the run. It is called on
// another thread, one call at a time, and must neither throw nor `longjmp`.
typedef int (*WavelaxReceiver)(const struct WavelaxWindow *window, void *context);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "1.2.3".
const char *wavelax_version(void);

// Reads a deck from a file.
enum WavelaxStatus wavelax_deck_load(const char *path,
                                     struct WavelaxDeck **deck,
                                     struct WavelaxError **error);

// Reads a deck from its text, whose first line is the title.
enum WavelaxStatus wavelax_deck_parse(const char *text,
                                      struct WavelaxDeck **deck,
                                      struct WavelaxError **error);

// Sets a top-level `.param`, or `temp`. No file is read again. A failure changes nothing.
enum WavelaxStatus wavelax_deck_set_parameter(struct WavelaxDeck *deck,
                                              const char *name,
                                              double value,
                                              struct WavelaxError **error);

// Sets the value of an R, C or L, of a constant V or I, or the gain of a linear E, F, G or H, in
// place. An element within instances is named as in "r.x1.x2.r1".
enum WavelaxStatus wavelax_deck_set_value(struct WavelaxDeck *deck,
                                          const char *element,
                                          double value,
                                          struct WavelaxError **error);

// Frees a deck. Its results stay valid.
void wavelax_deck_free(struct WavelaxDeck *deck);

// The cause and the remedy, on one or more lines.
const char *wavelax_error_message(const struct WavelaxError *error);

// The file that it points at, or NULL.
const char *wavelax_error_file(const struct WavelaxError *error);

// The line that it points at, counted from 1, or 0.
uint32_t wavelax_error_line(const struct WavelaxError *error);

// Frees an error.
void wavelax_error_free(struct WavelaxError *error);

// The default options, which the caller frees.
struct WavelaxOptions *wavelax_options_new(void);

// Sets one option:
//
//   method        auto, gauss-seidel, jacobi or direct
//   accuracy      draft, default or tight
//   partition     auto, node, channel, coupling, hierarchy, kway, kway:PARTS or file:PATH
//   overlap       the layers of its neighbours' unknowns that each subsystem solves for too
//   threads       their number; 0, the default, is one for each core
//   exact-models  true turns every approximation off
//   osdi          adds a compiled model's file, and allows those that the deck names; "" only
//                 allows them. They run native code, so they are off by default.
enum WavelaxStatus wavelax_options_set(struct WavelaxOptions *options,
                                       const char *name,
                                       const char *value,
                                       struct WavelaxError **error);

// Cancels every run that uses these options, now or later, before its next sweep or DC point. Any
// thread or signal handler may call it.
void wavelax_options_cancel(const struct WavelaxOptions *options);

// Frees options that no run is using.
void wavelax_options_free(struct WavelaxOptions *options);

// Runs all the deck's analyses, and keeps their signals in memory.
enum WavelaxStatus wavelax_run(const struct WavelaxDeck *deck,
                               const struct WavelaxOptions *options,
                               struct WavelaxResults **results,
                               struct WavelaxError **error);

// The plot of an analysis, counted from 0 in the deck's order; NULL past the last.
const struct WavelaxPlot *wavelax_results_plot(const struct WavelaxResults *results,
                                               size_t analysis);

// Reads the value of the last `.measure` card of this name, in any letter case.
enum WavelaxStatus wavelax_results_measurement(const struct WavelaxResults *results,
                                               const char *name,
                                               double *value,
                                               struct WavelaxError **error);

// Something that the user should know, counted from 0; NULL past the last.
const char *wavelax_results_warning(const struct WavelaxResults *results, size_t index);

// The work that the run took, as the JSON of `wavelax run --stats`.
const char *wavelax_results_statistics(const struct WavelaxResults *results);

// Frees results, with their plots.
void wavelax_results_free(struct WavelaxResults *results);

// Its kind of analysis.
enum WavelaxAnalysis wavelax_plot_kind(const struct WavelaxPlot *plot);

// The length of its scale and of each signal.
size_t wavelax_plot_points(const struct WavelaxPlot *plot);

// The times, or the swept values.
const double *wavelax_plot_scale(const struct WavelaxPlot *plot);

// The name of a signal, counted from 0, such as "v(out)"; NULL past the last.
const char *wavelax_plot_name(const struct WavelaxPlot *plot, size_t index);

// The values of the signal of this name, in any letter case; NULL if there is none.
const double *wavelax_plot_signal(const struct WavelaxPlot *plot, const char *name);

// Runs all the deck's analyses, and hands each window to `receiver` as it finishes, so that memory
// does not grow with the run. The results have measurements, warnings and statistics, but no plots.
enum WavelaxStatus wavelax_stream(const struct WavelaxDeck *deck,
                                  const struct WavelaxOptions *options,
                                  WavelaxReceiver receiver,
                                  void *context,
                                  struct WavelaxResults **results,
                                  struct WavelaxError **error);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* WAVELAX_H */
