#pragma once

/* For metrics_on_scrape. */
void drops_gather(void *unused);
