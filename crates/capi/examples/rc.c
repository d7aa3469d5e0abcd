// Streams the step response of an RC section, and compares it with the closed form.

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <wavelax.h>

static const char DECK[] =
    "rc\n"
    ".param r=1k\n"
    "V1 in 0 1\n"
    "R1 in out {r}\n"
    "C1 out 0 1n\n"
    ".tran 10n 10u uic\n"
    ".measure tran half WHEN v(out)=0.5\n";

typedef struct {
    double time_constant, largest_error;
    size_t points;
} Tally;

static int receive(const WavelaxWindow *window, void *context) {
    Tally *tally = (Tally *)context;
    for (size_t s = 0; s < window->signals; s++) {
        if (strcmp(window->names[s], "v(out)") != 0) continue;
        for (size_t p = 0; p < window->points; p++) {
            double exact = 1 - exp(-window->scale[p] / tally->time_constant);
            double error = fabs(window->values[p * window->signals + s] - exact);
            tally->largest_error = fmax(tally->largest_error, error);
        }
        tally->points += window->points;
    }
    return 0;
}

int main(void) {
    WavelaxDeck *deck = NULL;
    WavelaxResults *results = NULL;
    WavelaxError *error = NULL;
    Tally tally = {2e-6, 0, 0};
    double half = 0;

    int failed = wavelax_deck_parse(DECK, &deck, &error) ||
                 wavelax_deck_set_parameter(deck, "r", 2e3, &error) ||
                 wavelax_stream(deck, NULL, receive, &tally, &results, &error) ||
                 wavelax_results_measurement(results, "half", &half, &error);
    if (failed) {
        fprintf(stderr, "%s\n", wavelax_error_message(error));
    } else {
        printf("Wavelax %s: %zu points within %.1e V; half way after %.3e s\n", wavelax_version(),
               tally.points, tally.largest_error, half);
    }
    wavelax_error_free(error);
    wavelax_results_free(results);
    wavelax_deck_free(deck);
    return failed || tally.points == 0 || tally.largest_error > 3e-3;
}
