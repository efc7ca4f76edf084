/* The tables of commands and flags, and the help that is made from them. */
#include "command.h"

#include <stdio.h>

const command commands[COMMANDS] = {
    [TRAIN] = {"train",
               run_train,
               "PROBLEM",
               false,
               {FLAG_OUTPUT, FLAGS},
               "PROBLEM -o MODEL [--scenarios [KIND=]FILE]...",
               "train a model on samples of a problem, or on your own table",
               "Trains a model and writes it as one file. Ctrl-C leaves a checkpoint; the same\n"
               "command with --resume goes on from it."},
    [BOUND] = {"bound",
               run_bound,
               "MODEL",
               true,
               {FLAGS, FLAGS},
               "MODEL SCENARIOS...|-n COUNT|--outage-rates FILE [-o FILE]",
               "give a guaranteed bound on the optimum of each scenario",
               "Writes scenario,bound. A bound is never above a minimum or below a maximum,\n"
               "however far the scenario lies from the training data."},
    [SOLVE] = {"solve",
               run_solve,
               "MODEL or PROBLEM",
               true,
               {FLAGS, FLAGS},
               "MODEL|PROBLEM [SCENARIOS...|-n COUNT] [-o FILE]",
               "solve each scenario, and check a certificate of the answer",
               "Writes scenario,status,objective,bound,gap, where status is optimal, infeasible,\n"
               "unbounded or failed, then shed, spill, overload and shortfall if priced.\n"
               "Without SCENARIOS, solves the problem as written. With --summary, --report,\n"
               "--units or --branches, rows are written only if -o says where."},
    [CREDIT] = {"credit",
                run_credit,
                "MODEL or PROBLEM",
                true,
                {FLAG_OF, FLAGS},
                "MODEL|PROBLEM SCENARIOS... --of ELEMENT [--json]",
                "find the capacity credit (ELCC) of a unit or a store",
                "Finds how many MW more the system carries in every step with the element, at the\n"
                "risk that it has without it. All its studies meet the same outages. It needs\n"
                "--minimise shed or --shed-cost."},
    [SAMPLE] = {"sample",
                run_sample,
                "MODEL or PROBLEM",
                false,
                {FLAG_COUNT, FLAG_OUTPUT},
                "MODEL|PROBLEM -n COUNT -o FILE",
                "draw scenarios that training never uses",
                "Writes a table that the other commands read. Each load is its value in the case,\n"
                "times one factor for the scenario, times one of its own."},
    [EVAL] = {"eval",
              run_eval,
              "MODEL",
              true,
              {FLAGS, FLAGS},
              "MODEL [SCENARIOS...|-n COUNT] [--json] [--report FILE.html]",
              "judge a model's gaps and speed against HiGHS",
              "Solves each scenario with HiGHS and compares. Without SCENARIOS, uses fresh\n"
              "samples, or the part of your table that training held out."},
    [EXPAND] = {"expand",
                run_expand,
                "PROBLEM",
                true,
                {FLAG_CANDIDATES, FLAGS},
                "PROBLEM [SCENARIOS...] --candidates FILE [-o FILE]",
                "choose what to build, with a bound on what any plan costs",
                "Writes kind,target,built for the plan that costs least to build and to operate.\n"
                "At Ctrl-C or the time limit, writes the best plan so far, and gives its gap."},
    [INFO] = {"info",
              run_info,
              "MODEL or PROBLEM",
              false,
              {FLAGS, FLAGS},
              "MODEL|PROBLEM [--json]",
              "describe a model or a problem, and list its parameters",
              "The parameters are listed in the order that a .npy table must have."},
    [COMPARE] = {"compare",
                 run_compare,
                 "BASE.json",
                 true,
                 {FLAGS, FLAGS},
                 "BASE.json VARIANT.json [--json] [--report FILE.html]",
                 "show how two studies differ",
                 "Reads two files of solve --summary, and gives the differences in cost, prices,\n"
                 "shedding, curtailment and congestion. Where both met the same draws, errors are\n"
                 "taken on the pairs."},
    [DEVICES] = {"devices",
                 run_devices,
                 NULL,
                 false,
                 {FLAGS, FLAGS},
                 "",
                 "list what --device can name",
                 "Lists the devices that can be used, and says why the others cannot."},
};

enum {
    ON_TRAIN = 1 << TRAIN,
    ON_BOUND = 1 << BOUND,
    ON_SOLVE = 1 << SOLVE,
    ON_CREDIT = 1 << CREDIT,
    ON_SAMPLE = 1 << SAMPLE,
    ON_EVAL = 1 << EVAL,
    ON_EXPAND = 1 << EXPAND,
    ON_STUDIES = ON_SOLVE | ON_EXPAND,
    ON_INFO = 1 << INFO,
    ON_COMPARE = 1 << COMPARE,
    ON_ALL = (1 << COMPARE) - 1, /* that read a problem or a model */
    ON_PROBLEMS = ON_TRAIN | ON_SOLVE | ON_SAMPLE | ON_INFO,
    ON_SAMPLING = ON_ALL & ~ON_INFO & ~ON_EXPAND,
    OF_FORMULATION = IS_OPTION | SAME_ON_MODEL | NOT_ON_LP,
    FILE_OF_PROBLEM = IS_OPTION | IS_INPUT | NOT_ON_MODEL | NOT_ON_LP,
};

const flag flags[FLAGS] = {
    [FLAG_OUTPUT] = {"output", 'o', "FILE", ON_TRAIN | ON_BOUND | ON_STUDIES | ON_SAMPLE, IS_OUTPUT,
                     "the file to write"},
    [FLAG_COUNT] = {"count", 'n', "COUNT", ON_SAMPLING & ~ON_CREDIT & ~ON_TRAIN,
                    IS_OPTION | NOT_ON_TABLE, "how many scenarios to draw (eval: 8000)"},
    [FLAG_SCENARIOS] = {"scenarios", 0, "[KIND=]FILE", ON_TRAIN, 0,
                        "train on this table; may be repeated"},
    [FLAG_OF] = {"of", 0, "ELEMENT", ON_CREDIT, NOT_ON_LP, "a unit, or store:NAME"},
    [FLAG_METRIC] = {"metric", 0, "NAME", ON_CREDIT, IS_OPTION,
                     "the risk to hold: eue (default) or lole"},
    [FLAG_OUTAGE_RATES] = {"outage-rates", 0, "FILE", ON_SAMPLING | ON_EXPAND,
                           IS_OPTION | IS_INPUT | NOT_ON_LP,
                           "draw outages from a table of element,probability"},
    [FLAG_LASTING_OUTAGES] = {"lasting-outages", 0, NULL, ON_STUDIES | ON_CREDIT, IS_OPTION,
                              "let them last, for the table's mean duration in hours"},
    [FLAG_REPEAT] = {"repeat", 0, "K", (ON_SAMPLING & ~ON_SAMPLE) | ON_EXPAND, IS_OPTION,
                     "go through the scenarios K times, with fresh outages"},
    [FLAG_STEP_HOURS] = {"step-hours", 0, "H", ON_STUDIES | ON_BOUND | ON_TRAIN | ON_CREDIT,
                         IS_OPTION, "a row's length, unless the labels are even times"},
    [FLAG_PRIMAL] = {"primal", 0, "FILE", ON_SOLVE, IS_OUTPUT,
                     "write the dispatch, or an LP's columns"},
    [FLAG_FLOWS] = {"flows", 0, "FILE", ON_SOLVE, IS_OUTPUT,
                    "write branch flows, or an LP's row activities"},
    [FLAG_PRICES] = {"prices", 0, "FILE", ON_BOUND | ON_SOLVE, IS_OUTPUT,
                     "write the price of each bus or LP row"},
    [FLAG_DUALS] = {"duals", 0, "FILE", ON_BOUND | ON_SOLVE, IS_OUTPUT, "write y, zl and zu"},
    [FLAG_LEVELS] = {"levels", 0, "FILE", ON_SOLVE, IS_OUTPUT | NOT_ON_LP,
                     "write each store's MWh after each step"},
    [FLAG_WATER_VALUES] = {"water-values", 0, "FILE", ON_SOLVE, IS_OUTPUT | NOT_ON_LP,
                           "write the price of a stored MWh"},
    [FLAG_RESERVE_PRICES] = {"reserve-prices", 0, "FILE", ON_BOUND | ON_SOLVE,
                             IS_OUTPUT | NOT_ON_LP, "write the price of each reserve"},
    [FLAG_GRADIENT] = {"gradient", 0, "FILE", ON_BOUND | ON_SOLVE, IS_OUTPUT,
                       "write the cost's derivative by each parameter"},
    [FLAG_BINDING] = {"binding", 0, "FILE", ON_SOLVE, IS_OUTPUT,
                      "write the limits that have a price, as CSV"},
    [FLAG_SUMMARY] = {"summary", 0, "FILE", ON_STUDIES, IS_OUTPUT,
                      "write the mean cost and the risk of shedding, as JSON"},
    [FLAG_UNITS] = {"units", 0, "FILE", ON_STUDIES, IS_OUTPUT | NOT_ON_LP,
                    "write each unit's energy, cost and revenue, as CSV"},
    [FLAG_BRANCHES] = {"branches", 0, "FILE", ON_STUDIES, IS_OUTPUT | NOT_ON_LP,
                       "write each branch's energy and congestion, as CSV"},
    [FLAG_EMISSIONS] = {"emissions", 0, "FILE", ON_STUDIES, IS_OPTION | IS_INPUT | NOT_ON_LP,
                        "count emissions, from a table of unit,rate in t/MWh"},
    [FLAG_COORDINATES] = {"coordinates", 0, "FILE", ON_STUDIES, IS_OPTION | IS_INPUT | NOT_ON_LP,
                          "draw a map in the report, from a table of bus,x,y"},
    [FLAG_GAP] = {"gap", 0, "SHARE", ON_STUDIES | ON_CREDIT, IS_OPTION,
                  "the largest gap to accept (1e-6; expand: 1e-5)"},
    [FLAG_TIME_LIMIT] = {"time-limit", 0, "S", ON_EXPAND, IS_OPTION,
                         "end with the best plan after S seconds"},
    [FLAG_START] = {"start", 0, "NAME", ON_SOLVE, IS_OPTION | NEEDS_MODEL,
                    "best (default), previous, network or pool"},
    [FLAG_FINISH] = {"finish", 0, "on|off", ON_TRAIN | ON_BOUND | ON_EVAL, IS_OPTION,
                     "improve loose bounds by pivots (on)"},
    [FLAG_JSON] = {"json", 0, NULL, ON_EVAL | ON_INFO | ON_COMPARE | ON_CREDIT, 0, "print JSON"},
    [FLAG_REPORT] = {"report", 0, "FILE", ON_STUDIES | ON_EVAL | ON_COMPARE, IS_OUTPUT,
                     "write a self-contained HTML page"},
    [FLAG_COMPARE] = {"compare", 0, "MODEL", ON_EVAL, 0, "judge this model too; may be repeated"},
    [FLAG_JUDGE_SECONDS] = {"judge-seconds", 0, "S", ON_EVAL, IS_OPTION,
                            "the most time to spend on exact solves (120)"},
    [FLAG_NAMES] = {"names", 0, NULL, ON_ALL, IS_OPTION,
                    "call buses, units and branches by their names"},
    [FLAG_DC_MODEL] = {"dc-model", 0, "NAME", ON_ALL, OF_FORMULATION,
                       "matpower (default), powermodels or pglearn"},
    [FLAG_LOAD_RANGE] = {"load-range", 0, "LO:HI", ON_ALL & ~ON_CREDIT,
                         IS_OPTION | NOT_ON_LP | NOT_ON_TABLE,
                         "the range of the factor on all loads (0.6:1.0)"},
    [FLAG_NOISE] = {"noise", 0, "SIGMA", ON_ALL & ~ON_CREDIT, IS_OPTION | NOT_ON_LP | NOT_ON_TABLE,
                    "each load's own factor is within 1 +- SIGMA (0.2)"},
    [FLAG_VARY] = {"vary", 0, "KIND=SHARE,...", ON_PROBLEMS, IS_OPTION | NOT_ON_MODEL,
                   "vary pmax, pmin, cost, rhs, lower, upper or coef"},
    [FLAG_BOX] = {"box", 0, "LIMIT", ON_PROBLEMS, IS_OPTION | NOT_ON_MODEL,
                  "keep unbounded columns within +- LIMIT"},
    [FLAG_MINIMISE] = {"minimise", 0, "NAME", ON_ALL & ~ON_EXPAND, OF_FORMULATION,
                       "cost (default), or shed: the MW that buses shed"},
    [FLAG_SHED_COST] = {"shed-cost", 0, "PRICE", ON_ALL, OF_FORMULATION,
                        "let buses shed load at PRICE $/MWh"},
    [FLAG_SPILL_COST] = {"spill-cost", 0, "PRICE", ON_ALL, OF_FORMULATION,
                         "let buses spill forced output at PRICE $/MWh"},
    [FLAG_OVERLOAD_COST] = {"overload-cost", 0, "PRICE", ON_ALL, OF_FORMULATION,
                            "let branches overload at PRICE $/MWh"},
    [FLAG_COMMITMENT] = {"commitment", 0, "NAME", ON_ALL, OF_FORMULATION,
                         "fixed (default), or relaxed: units may be partly on"},
    [FLAG_DCLINES] = {"dclines", 0, NULL, ON_ALL, OF_FORMULATION,
                      "let the case's DC lines take part"},
    [FLAG_CONTINGENCIES] = {"contingencies", 0, "all|FILE", ON_ALL, OF_FORMULATION,
                            "keep the limits after each of these outages (N-1)"},
    [FLAG_EMERGENCY_RATING] = {"emergency-rating", 0, "NAME", ON_ALL, OF_FORMULATION,
                               "the limit after an outage: A, B, C (default) or a factor"},
    [FLAG_CONSTRAINTS] = {"constraints", 0, "FILE", ON_ALL, FILE_OF_PROBLEM,
                          "limit sums of MW in each step: name,unit,min,max"},
    [FLAG_RESERVES] = {"reserves", 0, "FILE", ON_ALL, FILE_OF_PROBLEM,
                       "hold reserves: product,direction,unit"},
    [FLAG_RESERVE_SHORTFALL_COST] = {"reserve-shortfall-cost", 0, "PRICE", ON_ALL, OF_FORMULATION,
                                     "let reserves fall short at PRICE $/MW per hour"},
    [FLAG_STORAGE] = {"storage", 0, "FILE", ON_ALL, FILE_OF_PROBLEM,
                      "add stores: name,bus,power,energy"},
    [FLAG_RAMPS] = {"ramps", 0, "FILE", ON_ALL, FILE_OF_PROBLEM,
                    "limit changes of output per hour: unit,up,down"},
    [FLAG_BUDGETS] = {"budgets", 0, "FILE", ON_ALL, FILE_OF_PROBLEM,
                      "limit sums of MWh over the table: name,unit,min,max"},
    [FLAG_HORIZON] = {"horizon", 0, "N|all", ON_ALL, OF_FORMULATION,
                      "optimise N steps together (with those three: all)"},
    [FLAG_LOOK_AHEAD] = {"look-ahead", 0, "M", ON_ALL & ~ON_EXPAND, OF_FORMULATION,
                         "roll the horizons, each seeing M further steps"},
    [FLAG_CANDIDATES] = {"candidates", 0, "FILE", ON_STUDIES, FILE_OF_PROBLEM,
                         "what may be built: kind,target,cost"},
    [FLAG_PLAN_LIMITS] = {"plan-limits", 0, "FILE", ON_EXPAND, FILE_OF_PROBLEM,
                          "limit sums of what is built: name,kind,target,min,max"},
    [FLAG_PRESET] = {"preset", 0, "NAME", ON_TRAIN, IS_OPTION, "default or paper"},
    [FLAG_METHOD] = {"method", 0, "NAME", ON_TRAIN, IS_OPTION,
                     "s3l (default), dll, dc3 or penalty"},
    [FLAG_SAMPLES] = {"samples", 0, "N", ON_TRAIN, IS_OPTION | NOT_ON_TABLE,
                      "how many scenarios to draw for training"},
    [FLAG_EPOCHS] = {"epochs", 0, "N", ON_TRAIN, IS_OPTION, "passes over the training scenarios"},
    [FLAG_POOL] = {"pool", 0, "N", ON_TRAIN, IS_OPTION, "keep at most N optimal dual vertices"},
    [FLAG_NO_POOL] = {"no-pool", 0, NULL, ON_TRAIN, 0, "the same as --pool 0"},
    [FLAG_STEPS] = {"steps", 0, "N", ON_TRAIN, IS_OPTION,
                    "learned steps (default: training decides)"},
    [FLAG_MU] = {"mu", 0, "WEIGHT", ON_TRAIN, IS_OPTION, "the barrier's weight in the first epoch"},
    [FLAG_MU_DECAY] = {"mu-decay", 0, "FACTOR", ON_TRAIN, IS_OPTION,
                       "what each epoch multiplies that weight by"},
    [FLAG_LEARNING_RATE] = {"learning-rate", 0, "RATE", ON_TRAIN, IS_OPTION,
                            "Adam's first step size"},
    [FLAG_WIDTH] = {"width", 0, "N", ON_TRAIN, IS_OPTION, "units in each hidden layer"},
    [FLAG_LAYERS] = {"layers", 0, "N", ON_TRAIN, IS_OPTION, "layers, the output included"},
    [FLAG_ROW_STEPS] = {"row-steps", 0, "on|off", ON_TRAIN, IS_OPTION,
                        "give each row's output its own step size"},
    [FLAG_CHECKPOINT] = {"checkpoint", 0, "FILE", ON_TRAIN, 0,
                         "where to keep the checkpoint (MODEL.checkpoint)"},
    [FLAG_CHECKPOINT_SECONDS] = {"checkpoint-seconds", 0, "S", ON_TRAIN, IS_OPTION,
                                 "the time between checkpoints (60)"},
    [FLAG_RESUME] = {"resume", 0, NULL, ON_TRAIN, 0, "go on from the checkpoint"},
    [FLAG_SEED] = {"seed", 0, "N", ON_SAMPLING | ON_EXPAND, IS_OPTION,
                   "the seed of all random numbers"},
    [FLAG_DEVICE] = {"device", 0, "NAME", ON_TRAIN | ON_BOUND | ON_SOLVE | ON_EVAL, IS_OPTION,
                     "cpu (default), cuda, cuda:N or emulated"},
    [FLAG_THREADS] = {"threads", 0, "N", ON_ALL, IS_OPTION, "how many threads (one for each core)"},
    [FLAG_QUIET] = {"quiet", 'q', NULL, ON_ALL, 0, "print only results, warnings and errors"},
    [FLAG_HELP] = {"help", 'h', NULL, ON_ALL | ON_COMPARE | 1 << DEVICES, 0, "print this help"},
};

static void print_operands(void)
{
    puts("\nPROBLEM is a MATPOWER case (.m, .mat) or an LP (.mps, .lp). SCENARIOS has a row\n"
         "for each scenario: CSV with a header, .npy, PGLearn's HDF5 or a MATPOWER change\n"
         "table; - is standard input. Several tables stand side by side, and KIND=FILE, as\n"
         "in pmax=wind.csv, puts KIND: before each column's name. A table is written as\n"
         ".npy if its name ends so, and else as CSV; .gz after either packs it.");
}

void print_help(void)
{
    puts("dipol: guaranteed bounds and certified solutions for one linear program under\n"
         "changing data.\n\nUsage:");
    for (int id = 0; id < COMMANDS; id++)
        printf("  dipol %-6s%s%s\n", commands[id].name, commands[id].first ? " " : "",
               commands[id].synopsis);
    puts("  dipol COMMAND --help\n  dipol --version\n\nCommands:");
    for (int id = 0; id < COMMANDS; id++)
        printf("  %-8s%s\n", commands[id].name, commands[id].summary);
    print_operands();
    puts("\nExit status: 0 when every scenario has an answer (infeasible is one), 1 for bad\n"
         "input or a failure, 2 for wrong usage.");
}

void print_command_help(command_id id)
{
    printf("Usage: dipol %s %s%s[OPTIONS]\n\n%s\n\nOptions:\n", commands[id].name,
           commands[id].synopsis, commands[id].first ? " " : "", commands[id].paragraph);
    for (flag_id f = 0; f < FLAGS; f++) {
        if (!flag_belongs(f, id))
            continue;
        char letter[] = {'-', flags[f].letter, ',', ' ', '\0'}, form[48];
        snprintf(form, sizeof form, "%s--%s %s", flags[f].letter ? letter : "", flags[f].name,
                 flags[f].value ? flags[f].value : "");
        printf("  %-26s%s\n", form, flags[f].help);
    }
    if (ON_ALL >> id & 1)
        print_operands();
}
