// Every function of the header, with good and bad arguments. It takes the path of a scratch file.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wavelax.h>

#define CHECK(claim) \
    ((claim) ? (void)0 : (fprintf(stderr, "line %d: not so: %s\n", __LINE__, #claim), exit(1)))

// The call fails with `status`, and its message has `words`.
#define REFUSES(status, words, function, ...)                       \
    do {                                                            \
        WavelaxError *error;                                        \
        CHECK(function(__VA_ARGS__, &error) == status);             \
        CHECK(strstr(wavelax_error_message(error), words) != NULL); \
        wavelax_error_free(error);                                  \
    } while (0)

static WavelaxDeck *parse(const char *text) {
    WavelaxDeck *deck;
    WavelaxError *error;
    CHECK(wavelax_deck_parse(text, &deck, &error) == WAVELAX_STATUS_OK && error == NULL);
    return deck;
}

static void results_outlive_their_deck(void) {
    WavelaxDeck *deck = parse("t\nV1 a 0 2\nR1 a b 1\nR2 b 0 1\n.options odd\n.op\n.dc V1 0 4 1\n"
                              ".save v(b)\n.meas dc never WHEN v(b)=9\n");
    WavelaxResults *results;
    CHECK(!wavelax_deck_set_value(deck, "R2", 3, NULL));
    REFUSES(WAVELAX_STATUS_INPUT, "r9", wavelax_deck_set_value, deck, "r9", 1);
    REFUSES(WAVELAX_STATUS_INPUT, "`q`", wavelax_deck_set_parameter, deck, "q", 1);
    CHECK(!wavelax_run(deck, NULL, &results, NULL));
    wavelax_deck_free(deck);

    CHECK(wavelax_plot_kind(wavelax_results_plot(results, 0)) == WAVELAX_ANALYSIS_OPERATING_POINT);
    CHECK(wavelax_results_plot(results, 2) == NULL);
    const WavelaxPlot *plot = wavelax_results_plot(results, 1);
    CHECK(wavelax_plot_kind(plot) == WAVELAX_ANALYSIS_DC && wavelax_plot_points(plot) == 5);
    CHECK(!strcmp(wavelax_plot_name(plot, 0), "v(b)") && wavelax_plot_name(plot, 1) == NULL);
    CHECK(wavelax_plot_signal(plot, "v(c)") == NULL && wavelax_plot_signal(plot, NULL) == NULL);
    for (int p = 0; p < 5; p++) {
        CHECK(wavelax_plot_scale(plot)[p] == p);
        CHECK(fabs(wavelax_plot_signal(plot, "V(B)")[p] - 0.75 * p) < 1e-6);
    }
    CHECK(strstr(wavelax_results_warning(results, 0), "odd") != NULL);
    CHECK(wavelax_results_warning(results, 1) == NULL);
    double value;
    REFUSES(WAVELAX_STATUS_SIMULATION, "never", wavelax_results_measurement, results, "never", &value);
    CHECK(isnan(value));
    wavelax_results_free(results);
}

static void errors_have_a_place(const char *path) {
    FILE *file = fopen(path, "w");
    CHECK(file && fputs("t\nV1 a 0 1\nR1 a 0 {missing}\n.op\n", file) >= 0 && !fclose(file));
    WavelaxDeck *deck;
    WavelaxError *error;
    CHECK(wavelax_deck_load(path, &deck, &error) == WAVELAX_STATUS_INPUT && deck == NULL);
    CHECK(!strcmp(wavelax_error_file(error), path) && wavelax_error_line(error) == 3);
    wavelax_error_free(error);
    CHECK(!remove(path));
}

static void options_reach_the_solver(void) {
    WavelaxDeck *deck = parse("t\nV1 a 0 1\nR1 a b 1\nC1 b 0 1\nR2 b c 9\nC2 c 0 1\n.tran 0.1 1 uic\n");
    WavelaxOptions *options = wavelax_options_new();
    const char *good[][2] = {{"method", "jacobi"}, {"partition", "node"}, {"accuracy", "tight"},
                             {"overlap", "0"},     {"threads", "2"},      {"exact-models", "true"}};
    for (size_t k = 0; k < sizeof good / sizeof *good; k++) {
        CHECK(!wavelax_options_set(options, good[k][0], good[k][1], NULL));
        REFUSES(WAVELAX_STATUS_INPUT, "`-1`", wavelax_options_set, options, good[k][0], "-1");
    }
    REFUSES(WAVELAX_STATUS_INPUT, "no option", wavelax_options_set, options, "speed", "1");
    WavelaxResults *results;
    CHECK(!wavelax_run(deck, options, &results, NULL));
    CHECK(strstr(wavelax_results_statistics(results), "\"subsystems\":2,") != NULL);
    wavelax_results_free(results);
    wavelax_deck_free(deck);

    deck = parse("t\nV1 a 0 1\nN1 a 0 m\n.model m compiled\n.op\n");
    REFUSES(WAVELAX_STATUS_INPUT, "are off", wavelax_run, deck, options, &results);
    CHECK(!wavelax_options_set(options, "osdi", "absent.osdi", NULL));
    REFUSES(WAVELAX_STATUS_INPUT, "absent.osdi", wavelax_run, deck, options, &results);
    wavelax_options_free(options);
    wavelax_deck_free(deck);
}

static int stop_at_third(const WavelaxWindow *window, void *calls) {
    CHECK(window->analysis == 0 && window->kind == WAVELAX_ANALYSIS_TRANSIENT && window->points > 0);
    return ++*(int *)calls == 3;
}

static int cancel(const WavelaxWindow *window, void *options) {
    (void)window;
    wavelax_options_cancel((const WavelaxOptions *)options);
    return 0;
}

static void a_run_of_hours_is_stopped(void) {
    WavelaxDeck *deck = parse("t\nV1 a 0 SIN(0 1 1)\nR1 a b 1\nC1 b 0 0.1\n.tran 0.01 1e7\n");
    WavelaxOptions *options = wavelax_options_new();
    WavelaxResults *results;
    int calls = 0;
    CHECK(wavelax_stream(deck, options, stop_at_third, &calls, &results, NULL) == WAVELAX_STATUS_CANCELLED);
    CHECK(calls == 3 && results == NULL);
    CHECK(wavelax_stream(deck, options, cancel, options, &results, NULL) == WAVELAX_STATUS_CANCELLED);
    wavelax_options_free(options);
    wavelax_deck_free(deck);
}

static void null_is_never_followed(void) {
    WavelaxDeck *deck;
    WavelaxResults *results;
    double value;
    REFUSES(WAVELAX_STATUS_ARGUMENT, "`path`", wavelax_deck_load, NULL, &deck);
    REFUSES(WAVELAX_STATUS_ARGUMENT, "`deck`", wavelax_deck_parse, "t", NULL);
    REFUSES(WAVELAX_STATUS_ARGUMENT, "UTF-8", wavelax_deck_parse, "\xff", &deck);
    REFUSES(WAVELAX_STATUS_ARGUMENT, "`deck`", wavelax_deck_set_value, NULL, "r1", 1);
    REFUSES(WAVELAX_STATUS_ARGUMENT, "`options`", wavelax_options_set, NULL, "threads", "1");
    REFUSES(WAVELAX_STATUS_ARGUMENT, "`deck`", wavelax_run, NULL, NULL, &results);
    REFUSES(WAVELAX_STATUS_ARGUMENT, "`receiver`", wavelax_stream, NULL, NULL, NULL, NULL, &results);
    REFUSES(WAVELAX_STATUS_ARGUMENT, "`results`", wavelax_results_measurement, NULL, "m", &value);
    CHECK(!wavelax_error_message(NULL) && !wavelax_error_file(NULL) && !wavelax_error_line(NULL));
    CHECK(!wavelax_results_plot(NULL, 0) && !wavelax_results_warning(NULL, 0));
    CHECK(!wavelax_results_statistics(NULL) && !wavelax_plot_kind(NULL) && !wavelax_plot_points(NULL));
    CHECK(!wavelax_plot_scale(NULL) && !wavelax_plot_name(NULL, 0) && !wavelax_plot_signal(NULL, "v"));
    wavelax_options_cancel(NULL);
    wavelax_options_free(NULL);
    wavelax_results_free(NULL);
    wavelax_deck_free(NULL);
}

int main(int count, char **arguments) {
    CHECK(count == 2);
    results_outlive_their_deck();
    errors_have_a_place(arguments[1]);
    options_reach_the_solver();
    a_run_of_hours_is_stopped();
    null_is_never_followed();
    puts("the C interface passed");
    return 0;
}
