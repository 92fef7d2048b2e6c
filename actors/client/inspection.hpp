#pragma once

#include "actors/store_access/segment_reader.hpp"
#include "messages/client.hpp"

namespace strew {

/// Has every slice of an object's pieces read and checked, and says what state each is in.
task<inspect_object::reply> inspect_pieces(service& self, segment_reader& reader, inspect_object request,
                                           object version, std::vector<piece> pieces);

}  // namespace strew
