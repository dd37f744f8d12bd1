/* The text that Prometheus reads. tests/system/metrics.sh has the server. */
#include "support/unit.h"

#include "common/base/counter.h"
#include "common/base/histogram.h"
#include "common/metrics/family.h"
#include "common/metrics/metrics.h"

COUNTER(apples, "Apples \\ \"pears\"");
HISTOGRAM(ripening, "Time to ripen");
COUNTER_FAMILY(picked, "Fruit that was picked", "tree", "colour");
GAUGE_FAMILY(hanging, "Fruit on the tree", "tree");
HISTOGRAM_FAMILY(falling, "Time to fall", "tree");

static char text[65536];

static void expose(const char *folder)
{
    struct evbuffer *out = evbuffer_new();
    json_t *status = json_pack("{sb si ss}", "ready", 1, "wait_ms", 1500, "name", "a\"} 1\nb\\");

    metrics_write(out, "tree", (const char *const[]){folder, NULL}, status);
    text[evbuffer_remove(out, text, sizeof text - 1)] = '\0';
    evbuffer_free(out);
    json_decref(status);
}

TEST(text_is_escaped_and_times_are_in_seconds)
{
    static const char *const lines[] = {
        ",name=\"a\\\"} 1\\nb\\\\\"} 1\n",
        "\ndunlin_tree_wait_seconds 1.5\n",
        "# HELP dunlin_apples_total Apples \\\\ \"pears\"\n",
        "\ndunlin_apples_total 123456789012\n",
        "_bucket{le=\"0.002\"} 1\n",
        "_bucket{le=\"0.004\"} 2\n",
        "_bucket{le=\"16.384\"} 2\n",
        "_bucket{le=\"+Inf\"} 3\n",
        "\ndunlin_ripening_seconds_sum 60.005\n",
    };

    apples.value = 123456789012;
    histogram_add(&ripening, 2);
    histogram_add(&ripening, 3);
    histogram_add(&ripening, 60000);
    expose("tests/");
    FOR_EACH (line, lines)
        if (!strstr(text, *line))
            fail_msg("%s is not in %s", *line, text);
}

TEST(counters_of_other_folders_are_left_out)
{
    expose("userplane/");
    assert_true(strstr(text, "dunlin_ready 1") && !strstr(text, "apples") &&
                !strstr(text, "ripen"));
}

TEST(a_family_has_a_series_for_each_set_of_labels)
{
    static const char *const lines[] = {
        "# TYPE dunlin_picked_total counter\n",
        "\ndunlin_picked_total{tree=\"apple\",colour=\"red\"} 2\n",
        "\ndunlin_picked_total{tree=\"apple\",colour=\"green\"} 0\n",
        "\ndunlin_hanging{tree=\"a\\\"} 1\\nb\\\\\"} -3\n",
        "\ndunlin_hanging{tree=\"not?UTF-8\"} 0\n",
        "\ndunlin_falling_seconds_bucket{tree=\"fig\",le=\"0.004\"} 1\n",
        "\ndunlin_falling_seconds_count{tree=\"fig\"} 1\n",
    };

    SERIES(picked, "apple", "red")->value++;
    SERIES(picked, "apple", "green");
    SERIES(picked, "apple", "red")->value++;
    SERIES(hanging, "a\"} 1\nb\\")->value = -3;
    SERIES(hanging, "not\xffUTF-8");
    histogram_add(&SERIES(falling, "fig")->durations, 3);
    expose("tests/");
    FOR_EACH (line, lines)
        if (!strstr(text, *line))
            fail_msg("%s is not in %s", *line, text);
}

TEST(a_family_is_bounded)
{
    family_clear(&hanging);
    for (int i = 0; i < MAX_SERIES + 100; i++) {
        char name[16];

        snprintf(name, sizeof name, "%d", i);
        SERIES(hanging, name)->value++;
    }
    assert_int_equal(SERIES(hanging, "other")->value, 100);
    assert_int_equal(SERIES(hanging, "511")->value, 1);
}
