/**
 * What a synced folder and a mount share: the catalog with its log, and the cache's end of the protocol. A cache
 * settles no conflict. It sends its changes with the versions that they expected, and once all are taken it makes
 * itself equal to the fileset.
 */
@NullMarked
package io.waybill.intermezzo.cache;

import org.jspecify.annotations.NullMarked;
