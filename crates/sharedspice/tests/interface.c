/* Drives the library as its clients do. Expected values are closed forms. */
#include "sharedspice.h"
#include <malloc.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <threads.h>

#define CHECK(x) ((x) ? (void)0 : (printf("line %d: %s; last said: %s\n", __LINE__, #x, said), exit(1)))
#define RUN(line) CHECK(ngSpice_Command(line) == 0)

static char said[400];
static int points, columns, exit_code = -1, syncs;
static double last_time, last_imaginary, halt_after = INFINITY;
static atomic_int endings;

static int on_text(char *line, int id, void *user) {
    return snprintf(said, sizeof said, "%s", line);
}

static int on_quit(int code, bool unload, bool quit, int id, void *user) { return exit_code = code; }

static int on_heading(pvecinfoall heading, int id, void *user) {
    points = 0, last_time = -1;
    return columns = heading->veccount;
}

static int on_point(pvecvaluesall point, int count, int id, void *user) {
    CHECK(count == columns && point->vecindex == points++);
    if (point->vecsa[0]->is_scale) {
        CHECK(point->vecsa[0]->creal > last_time);
        last_time = point->vecsa[0]->creal;
        CHECK(ngGet_Vec_Info(point->vecsa[0]->name)->v_length == points);
    }
    for (int i = 0; i < count; i++) {
        if (!strcmp(point->vecsa[i]->name, "out")) last_imaginary = point->vecsa[i]->cimag;
    }
    if (last_time > halt_after) {
        halt_after = INFINITY;
        CHECK(ngSpice_Command("op") == 1);
        RUN("bg_halt");
    }
    return 0;
}

static int on_thread(bool has_ended, int id, void *user) { return endings += has_ended; }

static int ramp(double *value, double time, char *source, int id, void *user) {
    CHECK(!strcmp(source, "v1") && id == 7);
    *value = time / 1e-6;
    return 0;
}

static int on_sync(double time, double *step, double last, int redo, int id, int at, void *user) {
    *step = fmin(*step, 10e-9);
    return ++syncs, 0;
}

static double last(char *name) {
    pvector_info vector = ngGet_Vec_Info(name);
    CHECK(vector && vector->v_length > 0);
    return vector->v_realdata[vector->v_length - 1];
}

static void load(char *source) {
    char *deck[] = {"rc", source, "r1 in out 1k", "c1 out 0 1n", ".end", NULL};
    CHECK(ngSpice_Circ(deck) == 0);
}

static void in_background(char *line) {
    int before = endings;
    RUN(line);
    while (endings == before) thrd_yield();
    CHECK(!ngSpice_running());
}

static void results(void) {
    load("v1 in 0 1 ac 1");
    RUN("tran 10n 1u uic");
    CHECK(fabs(last("out") - (1 - exp(-1))) < 3e-3);
    CHECK(fabs(last("tran1.v1#branch") + 1e-3 * exp(-1)) < 3e-6);
    CHECK(ngGet_Vec_Info("V(out)")->v_type == 3 && ngGet_Vec_Info("time")->v_length == points);
    CHECK(!strcmp(ngSpice_CurPlot(), "tran1") && !strcmp(ngSpice_AllPlots()[1], "const"));
    CHECK(!strcmp(ngSpice_AllVecs("tran1")[0], "time"));
    RUN("echo $curplot");
    CHECK(!strcmp(said, "stdout tran1"));
    RUN("ac lin 1 159154.943 159154.943"); /* The corner, where the gain is 1 / (1 + j). */
    CHECK(fabs(ngGet_Vec_Info("out")->v_compdata[0].cx_imag + 0.5) < 1e-6);
    CHECK(fabs(last_imaginary + 0.5) < 1e-6);
}

static void faults(void) {
    char *deck[] = {"bad", "r1 a", ".end", NULL};
    CHECK(ngSpice_Circ(deck) == 1 && !strncmp(said, "stderr Error: ", 14));
    CHECK(ngSpice_Circ(NULL) == 1 && ngSpice_Command("nonsense") == 1 && ngSpice_Command(NULL) == 0);
    CHECK(!ngGet_Vec_Info("nowhere") && !ngGet_Vec_Info(NULL) && !ngSpice_AllVecs("nowhere"));
    RUN("quit 3");
    CHECK(exit_code == 3 && !strcmp(ngSpice_CurPlot(), "const"));
}

static void halting(void) {
    load("v1 in 0 sin(0 1 1meg)");
    halt_after = 1e-6;
    in_background("bg_tran 10n 500u");
    CHECK(last("time") < 499e-6);
    in_background("bg_resume");
    double x = 2 * acos(-1);
    CHECK(fabs(last("time") - 500e-6) < 1e-12 && fabs(last("out") + x / (1 + x * x)) < 3e-3);
}

static void external(void) {
    int id = 7;
    CHECK(ngSpice_Init_Sync(ramp, NULL, on_sync, &id, NULL) == 0);
    load("v1 in 0 dc 0 external");
    RUN("tran 20n 1u uic");
    CHECK(fabs(last("out") - exp(-1)) < 2e-3 && syncs >= 100);
}

static void memory(int runs) {
    size_t before = 0;
    for (int run = 0; run < runs; run++) {
        if (run == runs / 2) before = mallinfo2().uordblks; /* The allocator has settled by then. */
        if (run % 10 == 0) load("v1 in 0 1");
        RUN(run % 2 ? "alter r1 = 2k" : "alter r1 = 1k");
        RUN("tran 100n 1u uic");
        CHECK(fabs(last("out") - (1 - exp(run % 2 ? -0.5 : -1))) < 5e-3);
        RUN("destroy all");
    }
    long growth = (long)mallinfo2().uordblks - (long)before;
    printf("%d runs: in their second half the heap grew by %ld bytes\n", runs, growth);
    CHECK(growth < 20000);
}

int main(int count, char **arguments) {
    ngSpice_nospiceinit();
    CHECK(ngSpice_Init(on_text, NULL, on_quit, on_point, on_heading, on_thread, NULL) == 0);
    results();
    faults();
    halting();
    external();
    memory(count > 1 ? atoi(arguments[1]) : 10000);
}
