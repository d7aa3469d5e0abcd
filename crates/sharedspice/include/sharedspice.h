/* Wavelax behind the interface of ngspice's shared library. Link with -lwavelax_ngspice.
 *
 * A process has one session. Functions that return an int give 0 on success; on failure they give
 * 1, or NULL, and send the reason to SendChar. Nothing here ends the process.
 * Callbacks may be NULL. They come one at a time, on any thread. While a command runs, only
 * ngGet_Vec_Info, ngSpice_running, ngSpice_SetBkpt and the command bg_halt are served. */
#ifndef WAVELAX_SHAREDSPICE_H
#define WAVELAX_SHAREDSPICE_H

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef bool NG_BOOL;

typedef struct ngcomplex {
    double cx_real, cx_imag;
} ngcomplex_t;

typedef struct vector_info {
    char *v_name;
    int v_type;    /* 1 time, 2 frequency, 3 voltage, 4 current, 0 none */
    short v_flags; /* 1 real, 2 complex */
    double *v_realdata;
    ngcomplex_t *v_compdata;
    int v_length;
} vector_info, *pvector_info;

typedef struct vecvalues {
    char *name;
    double creal, cimag;
    bool is_scale, is_complex;
} vecvalues, *pvecvalues;

typedef struct vecvaluesall {
    int veccount;
    int vecindex; /* the number of this point */
    pvecvalues *vecsa;
} vecvaluesall, *pvecvaluesall;

typedef struct vecinfo {
    int number;
    char *vecname;
    bool is_real;
    void *pdvec, *pdvecscale; /* always NULL */
} vecinfo, *pvecinfo;

typedef struct vecinfoall {
    char *name, *title, *date, *type;
    int veccount;
    pvecinfo *vecs;
} vecinfoall, *pvecinfoall;

/* A line, which starts with "stdout " or "stderr ". */
typedef int(SendChar)(char *line, int id, void *user);
/* Progress, such as "tran: 12.5%", and then "--ready--". */
typedef int(SendStat)(char *status, int id, void *user);
/* After quit. The next call starts a new session. */
typedef int(ControlledExit)(int code, bool unload, bool on_quit, int id, void *user);
/* Each point of an analysis. */
typedef int(SendData)(pvecvaluesall point, int count, int id, void *user);
/* The vectors of an analysis, before its first point. */
typedef int(SendInitData)(pvecinfoall heading, int id, void *user);
/* At the start and the end of a bg_ command. */
typedef int(BGThreadRunning)(bool has_ended, int id, void *user);
/* Asks for the value of a source marked "external". */
typedef int(GetVSRCData)(double *value, double time, char *source, int id, void *user);
typedef int(GetISRCData)(double *value, double time, char *source, int id, void *user);
/* Before each step of a run with external sources. It may shorten *step. redo and location are 0. */
typedef int(GetSyncData)(double time, double *step, double last_step, int redo, int id,
                         int location, void *user);

/* Call this before ngSpice_Init to leave .spiceinit unread. */
int ngSpice_nospiceinit(void);
/* Wavelax has no spinit to leave unread. */
int ngSpice_nospinit(void);

int ngSpice_Init(SendChar *, SendStat *, ControlledExit *, SendData *, SendInitData *,
                 BGThreadRunning *, void *user);
/* A NULL id or user keeps the present one. */
int ngSpice_Init_Sync(GetVSRCData *, GetISRCData *, GetSyncData *, int *id, void *user);
/* Forgets the circuit, the plots and the variables. */
int ngSpice_Reset(void);

/* A line of the control language, or NULL. With bg_ before it, it runs in the background until it
 * ends or bg_halt stops it; bg_resume continues a transient. circbyline gives a deck line by line. */
int ngSpice_Command(char *command);
/* Loads a deck from its lines, which are followed by NULL. */
int ngSpice_Circ(char **lines);
bool ngSpice_running(void);
/* Ends a step of a run with external sources at this time. */
bool ngSpice_SetBkpt(double time);

/* A vector such as "out" or "tran1.v1#branch". It is read-only, and valid until the next command or
 * the next call with this name; its real data last as long as its plot. During an analysis, a real
 * vector of it is a copy of the points so far. */
pvector_info ngGet_Vec_Info(char *name);
/* Each of these is valid until the same function is called again. Lists end with NULL. */
char *ngSpice_CurPlot(void);
char **ngSpice_AllPlots(void);
char **ngSpice_AllVecs(char *plot);

#ifdef __cplusplus
}
#endif

#endif
